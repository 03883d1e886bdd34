"""The analyses of solutions away from the steady state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from hopfscope import registry
from hopfscope.analyses.atlas.records import AtlasResult
from hopfscope.analyses.phase_plane.schema import PhasePlaneResult
from hopfscope.analyses.planforms.schema import PlanformsResult
from hopfscope.analyses.sweep.schema import SweepResult
from hopfscope.api.arguments import AxisLike, Fields, Integer, IntegersLike, ModelLike, RangeLike, Real, Reals, Values
from hopfscope.api.calling import refusing, run
from hopfscope.branches.records import DiagramResult, DiagramStart, DiagramSwitch
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import DEFAULT_FRAMES, Leg, SampledHistory


class _Unchosen(int):
    """A default that can be told from the same number given by the caller."""


_FRAMES = _Unchosen(DEFAULT_FRAMES)


@refusing
def simulation(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    t_end: Real | None = None,
    initial: Values | None = None,
    frames: Integer = _FRAMES,
    seed: Integer = 0,
    tolerance: Real | None = None,
    until_settled: bool = False,
    window: Reals | None = None,
    before: Sequence[Fields | Leg] | None = None,
    history: Fields | SampledHistory | None = None,
    keep_end: bool = False,
    perturbation: Real | None = None,
    cells: Integer | None = None,
    probes: Sequence[Reals] | Reals | None = None,
    points: Integer | None = None,
    film: Integer | None = None,
    forcing_period: Real | str | None = None,
) -> SimulationResult:
    """The solution in space and time, and what it settles on.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used.
        t_end: The run's length. By default it follows from the leading roots.
        initial: For each species a number, or an expression of x, y, t ≤ 0, the parameters, `u_star` and `noise()`. A
            species that is left out starts at the steady state; without any, a little noise is added to it.
        frames: How many evenly spaced times are returned. In two dimensions the default is 5.
        seed: The same seed gives the same noise.
        tolerance: The error allowed over a transient, as a fraction of the range: 1e-3, or 1e-4 without a domain.
        until_settled: Stop once the run has settled; `t_end` is then the longest run.
        window: The times `(t0, t1)` that `detail` covers, in place of the last periods.
        before: Legs that are run first, for hysteresis: `[{"parameters": {"tau": 2}, "t_end": 100}]`.
        history: A start given as numbers, such as another run's `end`, in place of `initial`.
        keep_end: Return `end`, which another run can take as its `history`.
        perturbation: Noise of this relative size is added to the start and at each new leg.
        cells: A fixed grid in place of the adaptive one.
        probes: Points at which the solution is also returned: `[(0.5, 1), (2, 0)]`, or `[0.5, 2]` on an interval.
        points: How many points the answer has along the longer side of the domain.
        film: In two dimensions, also return this many frames in a compact form. `film.frame("u", k)` reads one.
        forcing_period: The period of a forcing, as a number or in the parameters. By default it is derived.

    Returns:
        `t`, `x` and `values[species][frame, i]`, or with `y`, `values[species][frame, j, i]`; the `pattern` at the
        end; and the `resolution` with its estimated error.
    """
    return run(registry.SIMULATION, locals() | {"frames": None if frames is _FRAMES else frames})


@refusing
def atlas(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    x: AxisLike | None = None,
    y: AxisLike | None = None,
    t_end: Real | None = None,
    starts: Sequence[Values] | None = None,
    seed: Integer = 0,
    tolerance: Real | None = None,
    until_settled: bool = True,
    forcing_period: Real | str | None = None,
) -> AtlasResult:
    """What runs from several starts settle on, over a grid of parameter values.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        x: A parameter, its range and its points: `("tau", 0, 2)` for 12 points, `("tau", 0, 2, 5)`, or `("tau", 0.1,
            10, 5, "log")`. Without axes, the atlas is that of one point.
        y: The upright axis, in the same form.
        t_end: The longest run. By default it follows from the leading roots.
        starts: Values of a simulation's `initial`. By default: noise, and the modes that grow fastest.
        seed: The same seed gives the same noise.
        tolerance: As in a simulation.
        until_settled: End each run once it has settled.
        forcing_period: The period of a forcing, as a number or in the parameters. By default it is derived.

    Returns:
        `outcomes[j][i]`, the distinct patterns reached at (`x[i]`, `y[j]`), and where attractors are `coexisting`.
    """
    return run(registry.ATLAS, locals())


@refusing
def diagram(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    vary: RangeLike,
    at: Reals | None = None,
    start: Fields | DiagramStart | None = None,
    switch: Sequence[Fields | DiagramSwitch] | None = None,
    modes: IntegersLike | Sequence[IntegersLike] | None = None,
    tolerance: Real = 1e-4,
) -> DiagramResult:
    """Branches of steady patterns and periodic orbits along one parameter, with their stability.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        vary: The parameter and its range: `("tau", 0, 2)`, or `("tau", 0.1, 10, "log")`. It may run downward.
        at: Values that each branch includes, every time it passes them.
        start: Also follow the branch through the end of this simulation: `{"value": 1.5, "t_end": 200}`, with `initial`
            and `seed` if wanted.
        switch: Events at which to switch onto the new branch: `[{"type", "value", "mode"}]`, copied from events whose
            `can_switch` is true.
        modes: Follow only the branches that leave a constant state with these modes, which on a rectangle are pairs.
        tolerance: The relative error allowed in a solution and in its multipliers.

    Returns:
        The `branches`, each with its `points`, its `events` and the reasons for its `ends`.
    """
    return run(registry.DIAGRAM, locals())


@refusing
def planforms(
    model: ModelLike, *, parameters: Values | None = None, equilibrium: Values | None = None, vary: RangeLike
) -> PlanformsResult:
    """The amplitude equations at each Turing onset of the plane, and where stripes, spots and holes are stable.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The nearest steady state is used, and followed.
        vary: The parameter and its range: `("B", 2, 6)`, or `("B", 0.1, 10, "log")`. It may run downward.

    Returns:
        The `onsets` by rising value. Each has its coefficients, its equations in `latex`, the ranges of its
        `planforms`, and `notes` on how far they can be trusted.
    """
    return run(registry.PLANFORMS, locals())


@refusing
def sweep(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    vary: AxisLike,
    direction: Literal["up", "down", "both"] | None = None,
    afresh: bool = False,
    initial: Values | None = None,
    t_end: Real | None = None,
    seed: Integer = 0,
    tolerance: Real = 1e-3,
    forcing_period: Real | str | None = None,
) -> SweepResult:
    """The orbit diagram along one parameter, with the largest Lyapunov exponent and the outcome at each value.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Rough values of the species. The first run starts beside the nearest steady state.
        vary: The parameter, its range and its points: `("n", 7, 12, 100)`, or `("n", 1, 100, 50, "log")`. By default
            there are 200 points, 30 on a line and 6 in the plane.
        direction: By default from the first end of `vary` to the second. With "both" the sweep then comes back.
        afresh: Start every run from `initial`, and not from the end of the one before.
        initial: The start of the first run, as in a simulation.
        t_end: The longest run at one value. By default it follows from the roots and from the last cycle.
        seed: The same seed gives the same noise.
        tolerance: As in a simulation. The maxima of a cycle are good to this fraction of its range.
        forcing_period: The period of a forcing, as a number or in the parameters. By default it is derived.

    Returns:
        For each `value[i]`: `maxima[species][i]`, `lyapunov[i]` with `lyapunov_error[i]`, and `pattern[i]`. With both
        directions, `hysteresis` lists where they end differently.
    """
    return run(registry.SWEEP, locals())


@refusing
def phase_plane(
    model: ModelLike,
    *,
    parameters: Values | None = None,
    equilibrium: Values | None = None,
    window: Mapping[str, Reals] | None = None,
    starts: Sequence[Mapping[str, Real]] | None = None,
    t_end: Real | None = None,
) -> PhasePlaneResult:
    """The nullclines, flow, states, manifolds and cycles of the kinetics of two species.

    Args:
        model: The id of a built-in model, a model's text, the path of a `.toml` file, a dict or a `ModelFile`.
        parameters: Values that replace the model's own, as in `{"tau": 0.5}`.
        equilibrium: Values of the species, which fix a conserved total.
        window: The two ends for either species or both: `{"u": (0, 2)}`. By default it holds states and cycles.
        starts: A trajectory is run from each: `[{"u": 1, "v": 0.5}]`.
        t_end: The length of the trajectories. By default each is run until its fate is clear.

    Returns:
        The `states` with their types, the `cycles` with their periods, the saddles' `manifolds`, the `nullclines`, the
        `flow` and the `trajectories`. With space or a delay they are those of the kinetics, and `notes` says so.
    """
    return run(registry.PHASE_PLANE, locals())
