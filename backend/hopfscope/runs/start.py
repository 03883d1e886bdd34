"""The history from which a run starts, on any grid."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.history import MAX_ORDER, History, has_negatives
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.discretisation.isotropy import is_isotropic, keeps_uniform
from hopfscope.discretisation.positivity import moving_species, positivity_of
from hopfscope.domains.disk import Disk
from hopfscope.domains.planar import PlanarDomain
from hopfscope.expressions.expression import evaluate, variables
from hopfscope.expressions.keys import Noise, Steady, T, X, Y
from hopfscope.integration.step_control import OVERFLOW
from hopfscope.models.initial import InitialValues
from hopfscope.models.problem import Problem, position
from hopfscope.numerics.limiter import Positivity
from hopfscope.numerics.tolerances import COINCIDENT, ROUNDING, SUM_ROUNDING, TINY
from hopfscope.runs.history_jumps import graded_from_the_start, history_jumps, smooth_pieces
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.noise import uniform_noise
from hopfscope.runs.request import SampledHistory
from hopfscope.runs.scales import is_absent, species_sizes, user_time
from hopfscope.spectrum.blocks import coupled_blocks

_REFERENCE_TIMES = np.array([-0.97, -0.61, -0.38, -0.14, 0.0])
"""A start is first examined at these fractions of the delay, which are uneven so as to show several phases."""
_TRANSFORM_ROUNDING, _DIFFERENCE_ROUNDING = ROUNDING / 2, SUM_ROUNDING
"""The rounding error of the amplitude of a mode, and of the estimated error in time, as fractions of the values."""
_PRESENT, _SMOOTH_TAIL = 1e-13, 1e-8
"""Above the first fraction of the range a mode limits the symmetry, and above the second a high one is a kink."""
_FAINT = 0.01
"""The search for the first grid passes over the modes below this fraction of the roughness that is allowed."""
_USUAL_ROUGHNESS = 0.03
"""If kinks are spared, that fraction is of the strongest mode, which gives a round patch about 20 cells across.

Where less than this roughness is allowed, there are more by the cube root of the ratio.
"""
_SPECK = 10
"""A value that passes the extremes on the reference cells by this many times their range lies between those cells."""
_FEWEST_TIMES, _MOST_TIMES, _MOST_VALUES = 47, 50_000, 4_000_000
"""The bounds on the nodes of a written history, and on the numbers in them."""
_TIMING_CELLS = 64
"""How fast a written history changes is judged on at most this many cells along each direction."""
_SEVENTH_DIFFERENCE = 0.02
"""Interpolation of degree 6 at even times is off by at most this fraction of the seventh difference."""
_LONG_ENOUGH = 0.999
"""A given history that covers this fraction of the longest delay is short only by the rounding of its times."""


def displaced_initial(problem: Problem, state: Floats, amplitude: float, shape: str) -> dict[str, str]:
    """The steady state times 1 + amplitude·shape, as texts in the user's units. An empty shape is the constant 1.

    A species that is 0 there moves by that fraction of the size at which its terms balance.
    """
    scales, texts = species_sizes(problem, state) * problem.model.units.sizes, {}
    sign, times_shape = "+" if amplitude > 0 else "-", f"*{shape}" if shape else ""
    for i, name in enumerate(problem.model.species):
        if not problem.model.mass[i]:
            continue
        if not is_absent(state[i]):
            texts[name] = f"{name}_star*(1 {sign} {abs(amplitude):g}{times_shape})"
        elif problem.densities[i]:
            texts[name] = f"{abs(amplitude) * scales[i]:.2g}" + (f"*(1 {sign} {shape})" if shape else "")
        else:
            texts[name] = f"{amplitude * scales[i]:.2g}{times_shape}"
    return texts


def default_initial(problem: Problem, state: Floats) -> dict[str, str]:
    return displaced_initial(problem, state, 0.01, "noise()")


def resolves_in_time(values: Floats, tolerance: float) -> bool:
    """Whether values[time, species, place] at even times can be interpolated to this fraction of their change."""
    rounding = _DIFFERENCE_ROUNDING * np.abs(values).max(axis=(0, 2))
    allowed = tolerance * np.ptp(values, axis=0).max(axis=1) + rounding
    return bool((_SEVENTH_DIFFERENCE * np.abs(np.diff(values, 7, axis=0)).max(axis=(0, 2)) <= allowed).all())


class Start(ABC):
    """A solution for −`memory` ≤ t ≤ 0, which `varies` in time or is constant."""

    note: str | None = None
    jumps: Sequence[float] = ()
    """The times just before it jumps or has a kink, in ascending order."""

    def __init__(self, problem: Problem, memory: float, varies: bool) -> None:
        self.problem, self.memory, self.varies = problem, memory, varies and memory > 0
        self._reference_grid = reference_grid_for(problem)
        self._reference_times = memory * _REFERENCE_TIMES if self.varies else np.zeros(1)

    @abstractmethod
    def values(self, times: Floats, grid: Grid) -> Floats:
        """values[time, species, place]"""

    @abstractmethod
    def _node_times(self, grid: Grid, tolerance: float) -> Floats:
        """Times up to 0 between which interpolation is accurate to `tolerance`."""

    @cached_property
    def _reference_values(self) -> Floats:
        return self.values(self._reference_times, self._reference_grid)

    @cached_property
    def _waves(self) -> tuple[Floats, Integers]:
        amplitudes, half_waves = self._reference_grid.waves(self.problem.domain, self._reference_values)
        return np.abs(amplitudes).max(axis=0), half_waves

    @cached_property
    def _mode_sizes(self) -> Floats:
        """The size of the waves 1, 2, …, each as a fraction of the range of the species in which it is strongest."""
        sizes = self._waves[0].copy()
        sizes[sizes < _TRANSFORM_ROUNDING * np.abs(self._reference_values).max(axis=(0, 2))[:, None]] = 0
        return (sizes[:, 1:] / (np.ptp(self._reference_values, axis=2).max(axis=0) + TINY)[:, None]).max(
            axis=0, initial=0
        )

    @cached_property
    def symmetry(self) -> int:
        """The symmetry that the solution inherits from the start. A kernel excites all the modes that it couples."""
        model, modes = self.problem.model, 1 + np.flatnonzero(self._mode_sizes > _PRESENT)
        if model.has_profiles and isinstance(self.problem.domain, PlanarDomain):
            return self._symmetry_in_a_habitat(self.problem.domain, self._waves[1][modes])
        if model.has_profiles or (model.has_kernel and model.domain.is_periodic and len(modes)):
            return self.problem.domain.symmetry_of(np.arange(2))
        if model.has_kernel and len(modes):
            blocks = coupled_blocks(self.problem, len(self._mode_sizes))
            modes = np.concatenate([modes, *(block for block in blocks if np.isin(block, modes).any())])
        domain = self.problem.domain
        half_waves = self._waves[1][modes]
        if isinstance(domain, Disk) and len(modes) and not is_isotropic(self.problem):
            # Such equations keep only the half turn.
            excited = self._reference_grid.half_waves(domain, np.array([domain.index((2, 0))]))
            half_waves = np.concatenate([half_waves, excited])
        return self._reference_grid.symmetry_of(domain, half_waves)

    def _symmetry_in_a_habitat(self, domain: PlanarDomain, half_waves: Integers) -> int:
        """Only uniformity along one coordinate is counted on, if the start, the equations and the walls all have it."""
        varies = half_waves[:, ::-1].any(axis=0) | ~np.array(keeps_uniform(self.problem))
        first, second = varies.astype(np.int64)
        return domain.symmetry_of_pairs(np.array([max(first, 1 - second)]), np.array([second]))

    @cached_property
    def is_uniform(self) -> bool:
        """Whether the solution is so, which it does not stay in a model with profiles."""
        return not (self.problem.model.has_profiles or (self._mode_sizes > _PRESENT).any())

    @property
    def _half_waves(self) -> Integers:
        """half_waves[k, direction] for the waves of `_mode_sizes`."""
        return self._waves[1][1:]

    @cached_property
    def _kinked(self) -> NDArray[np.bool_]:
        return self._reference_grid.kinked(self._reference_values[-1])

    def rounded_off(self, rule: GridRule) -> NDArray[np.bool_]:
        """The species whose kinks are left to diffusion, by a rule that cannot afford to resolve them."""
        moving = moving_species(self.problem.model)
        return moving & (rule.spares_kinks and self._kinked.any())

    def first_grid(self, rule: GridRule) -> Grid:
        """The coarsest grid that resolves the start, though only on average where diffusion will round off a kink."""
        if self.is_uniform:
            return self._reference_grid.clipped(most=1)
        moving, nodes = moving_species(self.problem.model), np.arange(len(self._reference_times))
        faint, gain = _FAINT * rule.roughness, 1.0
        if rule.spares_kinks and self._kinked.any():
            faint, gain = _FAINT * self._mode_sizes.max(), math.cbrt(_USUAL_ROUGHNESS / rule.roughness)
        grid = rule.admissible(gain * self._half_waves[self._mode_sizes > faint].max(axis=0, initial=1))
        while grid != rule.finest:
            values = self.values(self._reference_times, grid)
            asked = ~(self.rounded_off(rule) | rule.spared(grid, values[-1]))
            own = np.ascontiguousarray(values[:, asked])
            roughness = grid.roughness(own, nodes, moving[asked], np.zeros(own.shape[1]), 0.0).max(axis=0)
            if not rule.wants_finer(grid, roughness):
                break
            grid = grid.joined(rule.needed(grid, roughness))
        return grid

    def is_smooth(self, grid: Grid) -> bool:
        """Whether its modes have died out well beyond this grid, as they do not at a kink or a sloping end."""
        if grid.size == 1:
            return True
        well_beyond = np.minimum(2 * np.array(grid.shape), np.array(self._reference_grid.shape) // 2)
        return bool(self._mode_sizes[(self._half_waves > well_beyond).any(axis=1)].max() < _SMOOTH_TAIL)

    def history(self, grid: Grid, tolerance: float) -> History:
        times = self._node_times(grid, tolerance) if self.varies else np.zeros(1)
        SIMULATION_LIMITS.require(
            "history_values", len(times) * grid.size * len(self._reference_values[0]), "The start"
        )
        if self.varies or self.is_smooth(grid):
            values = self.values(times, grid)
        else:
            # Its values at the centres would move a jump to the nearest face.
            values = grid.with_masses_of(lambda finer: self.values(times, finer))
        negative = has_negatives(self._reference_values) | has_negatives(values)
        history = History.through(times, values, positivity_of(self.problem, negative), grid.neighbourhoods)
        for before in np.searchsorted(times, self.jumps).tolist():
            # One short interval bridges the jump, and no polynomial after it reaches back across.
            orders = history.orders[before + 1 :]
            orders[:] = np.minimum(orders, np.arange(len(orders)).clip(1))
        return history


class WrittenStart(Start):
    """A start given by expressions of x, y and t. They may need the steady `state`, and noise up to `noise_modes`.

    If the steady state is a `profile`, that gives its values[species, place] at any x.
    """

    def __init__(
        self,
        problem: Problem,
        memory: float,
        initial: InitialValues,
        state: Floats | None,
        seed: int,
        noise_modes: int,
        profile: Callable[[Floats], Floats] | None = None,
    ) -> None:
        super().__init__(problem, memory, initial.depends_on_time)
        self._initial, self._seed, self._noise_modes = initial, seed, noise_modes
        self._steady = {} if state is None else {Steady(i): value for i, value in enumerate(state)}
        self._profile = None if state is None else profile
        if self.varies:
            self.jumps = history_jumps(problem, [*initial.expressions.values()], memory)
        if problem.domain.dimension == 2 and {X, Y} & set(variables(initial.expressions.values())):
            self._refuse_specks()

    def _refuse_specks(self) -> None:
        """A feature that falls between the reference cells would be lost, or else be taken for the whole start.

        It is looked for at their corners, which hold the middle of the domain and of its sides.
        """
        points, seen = self._reference_grid.corners(), self._reference_values[-1]
        low, high = seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True)
        values = self.values(np.zeros(1), points)[0]
        excess = np.where(points.inside & np.isfinite(values), np.maximum(values - high, low - values), 0)
        excess -= _SPECK * (high - low) + COINCIDENT * np.maximum(high, -low)
        species, point = np.unravel_index(excess.argmax(), excess.shape)
        if excess[species, point] > 0:
            raise Refusal(
                f"The initial value of {self.problem.model.species[species]} has a feature at "
                f"{points.place_text(self.problem.domain, int(point), 4)} that is too narrow for any grid. "
                "Widen it to about a twentieth of the domain, with the same mass."
            )

    def values(self, times: Floats, grid: Grid) -> Floats:
        problem, domain = self.problem, self.problem.domain
        known: dict[Any, Any] = {**problem.named, **self._steady, T: times[:, None], **grid.coordinates(domain)}
        if self._profile:
            known |= {Steady(i): own for i, own in enumerate(self._profile(known[X]))}
        for j in range(self._initial.noises):
            known[Noise(j)] = uniform_noise(domain, self._seed, j, self._noise_modes, grid)
        values = np.empty((len(times), len(problem.model.species), grid.size))
        for i, name in enumerate(problem.model.species):
            written = self._initial.expressions.get(i)
            values[:, i] = known.get(Steady(i), 1.0) if written is None else evaluate([written], known)[0]
            # A start may be singular on the boundary, since the run itself has values only at the centres.
            if not grid.of_points and len(faults := np.argwhere(~(np.abs(values[:, i]) < OVERFLOW))):
                time, cell = faults[-1]
                place = f"{grid.place_text(domain, cell, 4)}, " if domain.has_space else ""
                huge = np.isfinite(values[time, i, cell])
                fault = f"is over {OVERFLOW:g} times its scale in the model" if huge else "is not a finite number"
                when = user_time(problem, times[time])
                raise Refusal(f"The initial value of {name} {fault} at {place}t = {when:.4g}.")
        return values

    def _node_times(self, grid: Grid, tolerance: float) -> Floats:
        """Evenly spaced times, whose spacing is halved until it is short enough, from each jump to the next."""
        pieces = smooth_pieces(self.jumps, self.memory)
        times = [self._even_times(grid, tolerance, *piece) for piece in pieces]
        return np.unique(np.concatenate([times[0], *map(graded_from_the_start, times[1:]), [0.0]]))

    def _even_times(self, grid: Grid, tolerance: float, first: float, last: float) -> Floats:
        count = _FEWEST_TIMES
        while True:
            times = np.linspace(first, last, count)
            values = self.values(times, grid.clipped(most=_TIMING_CELLS))
            most = min(_MOST_TIMES, _MOST_VALUES / (grid.size * values.shape[1])) / max(len(self.jumps), 1)
            if resolves_in_time(values, tolerance) or 2 * count > most:
                return times
            count = 2 * count - 1


def _checked_table(problem: Problem, history: SampledHistory) -> tuple[Floats, Floats]:
    """The times, of which the last is 0, and values[time, species, i] or values[time, species, j, i]."""
    species = problem.model.species
    given = {position("species", name, species): rows for name, rows in history.values.items()}
    if missing := [name for i, name in enumerate(species) if i not in given and problem.model.mass[i]]:
        raise Refusal(f"The `history` has no values for {', '.join(missing)}.")
    guess = np.ones_like(next(iter(given.values())))
    times = np.array(history.t) - history.t[-1]
    values = np.stack([given.get(i, guess) for i in range(len(species))], axis=1, dtype=np.float64)
    is_planar = problem.domain.dimension == 2
    if is_planar and values.shape[2:] == (1,):
        values = values[..., None]
    if values.ndim != 3 + is_planar:
        raise Refusal(f"The `history` of this model must be values[species][time]{'[j]' * is_planar}[i].")
    if values.shape[2] > problem.domain.grid_size(values.shape[2]):
        raise Refusal("The model has no domain, so its `history` must have one value per species and time.")
    if not (np.abs(values) < OVERFLOW).all() or not (np.diff(times) > 0).all():
        raise Refusal(
            f"The `history` needs values below {OVERFLOW:g} times each species' scale in the model, "
            "at times that can be told apart."
        )
    return times, values


class SampledStart(Start):
    """A start given by numbers, at any times and at evenly spaced points."""

    def __init__(self, problem: Problem, memory: float, history: SampledHistory) -> None:
        super().__init__(problem, memory, len(history.t) > 1)
        times, values = _checked_table(problem, history)
        self._points = self._reference_grid.points(values.shape[2:])
        values = values.reshape(*values.shape[:2], -1)
        if history.period is not None:
            cycle, cycles = times > -history.period * (1 - COINCIDENT), memory // history.period + 2
            SIMULATION_LIMITS.require("history_values", cycles * values[cycle].size, "The repeated `history`")
            times = (times[cycle] - history.period * np.arange(cycles)[::-1, None]).ravel()
            values = np.tile(values[cycle], (int(cycles), 1, 1))
        if len(times) > 1 and -times[0] < _LONG_ENOUGH * memory:
            first = user_time(problem, times[0])
            self.note = f"The `history` is shorter than the longest delay, so it is constant before t = {first:.4g}."
        positive = ~has_negatives(values) & problem.densities
        self._given = History.through(times, values, np.where(positive, Positivity.POSITIVE, Positivity.SIGNED))

    def values(self, times: Floats, grid: Grid) -> Floats:
        return self._points.resample(self._given.sample(times), grid, self._given.positive)

    def _node_times(self, grid: Grid, tolerance: float) -> Floats:
        return self._given.times[max(self._given.node_at(-self.memory) - MAX_ORDER - 1, 0) :].copy()
