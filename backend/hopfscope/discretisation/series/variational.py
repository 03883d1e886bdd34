"""The linearisation about a series, in the classes of modes that it couples.

A solution that is made of the modes 0, g, 2g, … couples mode k only to the modes ±k plus multiples of g. The
perturbations therefore split exactly into classes, which are labelled by the residues 0 ≤ r ≤ g/2. About a uniform
solution each mode is a class of its own. A kernel keeps at most the even modes apart from the odd ones.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hopfscope.continuation.limits import end_past_limit
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.discretisation import (
    NO_DERIVATIVE,
    ROOT_ERROR,
    DelayJacobians,
    TimeMesh,
    VariationalEquation,
)
from hopfscope.discretisation.family import COUPLED_MODES, ModelFamily
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.series.basis import HALF_WAVE, Basis, in_time
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.perturbation_bounds import PerturbationBounds, perturbation_bounds
from hopfscope.discretisation.series.resolution import envelopes, last_above, without_tail
from hopfscope.discretisation.series.slow_species import stable_slow_species
from hopfscope.discretisation.series.symmetry import kept_stride
from hopfscope.discretisation.series.vector import SeriesT, SeriesVector
from hopfscope.expressions.keys import Input
from hopfscope.models.instant import undetermined
from hopfscope.roots.instant import eliminated

_COPIES = 10
"""About this many arrays of one size are held at once while the linearisation is built and used."""


class SeriesVariationalEquation(VariationalEquation):
    """If the orbit is known only by what its delays read, as in `SeriesFields`, the node is a mere outline of it."""

    def __init__(self, family: ModelFamily, node: Node[SeriesT], tolerance: float, past: Floats | None = None) -> None:
        self._node: Node[Any] = node
        self._family, self._tolerance, self._past = family, tolerance, past
        state = node.state
        self._fields = SeriesFields(family, state, past=past)
        if not all(np.isfinite(partial.values).all() for stage in self._fields.partials for partial in stage):
            raise BranchEnded("stalled", NO_DERIVATIVE)
        self._on_mesh: dict[TimeMesh, SeriesFields] = {}

        self._species = np.arange(state.species)
        bounds = perturbation_bounds(self._fields, self._species)
        if slow := stable_slow_species(family, self._fields, state.frequency or bounds.rate):
            self._species = np.delete(self._species, list(slow))
            bounds = perturbation_bounds(self._fields, self._species)
        if not state.is_periodic and past is None:
            self._species = self._species[self._fields.mass[self._species] > 0]
        end_past_limit(SOLUTION_LIMITS, "perturbation_modes", bounds.highest)
        self.rate, self.slow_roots = bounds.rate, np.array(list(slow.values()))
        self._split(bounds)

    def _split(self, bounds: PerturbationBounds) -> None:
        """Settle which classes there are, and how many modes they have."""
        family, basis = self._family, self._node.state.basis
        self._stride = kept_stride(family, basis.stride)
        coupled = COUPLED_MODES if family.problem.model.has_kernel else 0
        self._highest = max(self._degree() * basis.stride, bounds.highest + 2 * self._stride, coupled)
        self.classes: Sequence[int] = range(self._stride // 2 + 1 if self._stride else self._highest + 1)
        self.finer_classes = [] if self._stride else bounds.beyond
        self.suspect_mode = 0.8 * self._highest if self._stride and bounds.beyond else np.inf

    def modes(self, symmetry_class: int) -> Integers:
        if not self._stride:
            return np.array([symmetry_class])
        modes = np.arange(self._highest + 1)
        return modes[((modes - symmetry_class) % self._stride == 0) | ((modes + symmetry_class) % self._stride == 0)]

    def size(self, symmetry_class: int) -> int:
        return len(self._species) * len(self.modes(symmetry_class))

    def mass(self, symmetry_class: int) -> Floats:
        return self._fields.mass[self._species].repeat(len(self.modes(symmetry_class)))

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        """The square of a perturbation with the residue r > 0 has a part along that perturbation only if 3r = g."""
        return symmetry_class > 0 and 3 * symmetry_class != self._stride

    def jacobians(self, symmetry_class: int, mesh: TimeMesh | None = None, steps: int | None = None) -> DelayJacobians:
        return self._jacobians_on(self._basis_modes(symmetry_class), mesh, steps)

    def jacobians_along(self, symmetry_class: int, past: Floats) -> DelayJacobians:
        """The equation of one class at the times at which the delays read this past."""
        fields = self._fields if past is self._past else SeriesFields(self._family, self._node.state, past=past)
        return self._of_kept_species(fields.jacobians(self._basis_modes(symmetry_class)))

    def slow_roots_over(self, durations: Floats) -> Floats:
        """The `slow_roots`, if the times of the past have these weights."""
        partials = self._fields.partials[-1]
        own = [p.values for p in partials if p.key == Input(p.row) and p.row not in self._species]
        return np.array([durations @ values.mean(axis=1) for values in own])

    def embedded(self, values: Floats, basis: Basis, symmetry_class: int = 0) -> Floats:
        """The values[time, species, j] in this basis, as [time, unknown] of a class."""
        spread = values[:, self._species] @ (basis.modes[:, None] == self._basis_modes(symmetry_class))
        return np.asarray(spread.reshape(len(spread), -1))

    def _basis_modes(self, symmetry_class: int) -> Integers:
        """The modes of a class, numbered as the basis numbers them."""
        return self.modes(symmetry_class)

    def _jacobians_on(self, modes: Integers, mesh: TimeMesh | None = None, steps: int | None = None) -> DelayJacobians:
        species = self._node.state.species
        if mesh is None:
            end_past_limit(SOLUTION_LIMITS, "period_map_values", _COPIES * (species * len(modes)) ** 2)
            jacobians = self._fields.jacobians(modes)
        else:
            jacobians = self._fields_on(mesh).jacobians(modes, len(mesh.nodes) * (steps or mesh.steps))
        return self._of_kept_species(jacobians)

    def _of_kept_species(self, jacobians: DelayJacobians) -> DelayJacobians:
        """The equation without the slow species. About a steady solution the instant ones are eliminated too."""
        if len(self._species) == self._node.state.species:
            return jacobians
        mass, places = self._fields.mass, self._species
        count = jacobians.matrices[0].shape[1] // len(mass)
        if not mass.all() and mass[places].all():
            matrices, delays = eliminated(np.stack(jacobians.matrices, axis=1), jacobians.delays, mass.repeat(count))
            if not np.isfinite(matrices).all():
                raise BranchEnded("stalled", undetermined(self._family.problem.model, "on this solution"))
            jacobians = DelayJacobians(list(matrices.swapaxes(0, 1)), delays)
            places = np.searchsorted(np.flatnonzero(mass), places)
        kept = (places[:, None] * count + np.arange(count)).ravel()
        return jacobians._replace(matrices=[matrix[:, kept[:, None], kept] for matrix in jacobians.matrices])

    def half_period_signs(self, symmetry_class: int) -> Floats | None:
        """The reflection of a staggered orbit acts on a class by signs if it extends to the whole class.

        With an odd stride it is the mirror of the domain. With an even one it acts only on multiples of the stride.
        """
        basis, modes = self._node.state.basis, self.modes(symmetry_class)
        is_mirror = HALF_WAVE.mirror_sign(basis.stride) < 0
        if not basis.staggered or not (is_mirror or HALF_WAVE.has_symmetry(modes, basis.stride).all()):
            return None
        return np.tile(1.0 * HALF_WAVE.mirror_sign(modes if is_mirror else modes // basis.stride), len(self._species))

    def velocity(self, mesh: TimeMesh) -> Floats:
        return self._sampled(self._node.state.velocity(), mesh)

    def neutral(self, mesh: TimeMesh) -> list[Floats]:
        return [self._sampled(change, mesh) for change in self._node.neutral]

    def with_other_errors(self) -> "SeriesVariationalEquation":
        """The linearisation about fewer terms of the solution, in more modes."""
        if self._past is None:
            second = type(self)(
                self._family, replace(self._node, state=without_tail(self._node.state)), self._tolerance
            )
        else:
            second = copy.copy(self)
        second._highest = self._highest + 2 * self._stride
        return second

    def _degree(self) -> int:
        """How many of the solution's own modes are kept. The roots of a steady one need fewer than it is given."""
        state = self._node.state
        if state.is_periodic:
            return state.basis.degree
        _, in_space = envelopes(state, self._family.transform.logarithmic)
        return min(state.basis.degree, last_above(in_space, ROOT_ERROR * self._tolerance) + 3)

    @cached_property
    def _phase_factors(self) -> Complexes:
        """The factors [m, 1] that move the start of the period to where the orbit is fastest, away from any saddle."""
        state, mesh = self._node.state, self._node.state.basis.mesh
        speeds = (in_time(state.velocity().coefficients, mesh) ** 2).sum(axis=(0, 2))
        # A staggered orbit is equally fast in both halves of its period. The strongest mode of an eigenfunction may
        # differ between the two, so the choice must not be left to rounding.
        first = mesh.steps // 2 if state.basis.staggered else 0
        fastest = first + speeds[first:].argmax()
        return np.exp(2j * np.pi * fastest / mesh.steps * np.arange(state.basis.harmonics + 1))[:, None]

    def _fields_on(self, mesh: TimeMesh) -> SeriesFields:
        """The fields on the latest mesh are kept, as every class uses them."""
        if mesh not in self._on_mesh:
            state = self._node.state
            values = mesh.steps * len(mesh.nodes) * state.basis.points * state.species
            end_past_limit(SOLUTION_LIMITS, "period_map_values", _COPIES * values)
            shifted = replace(state, coefficients=state.coefficients * self._phase_factors)
            self._on_mesh = {mesh: SeriesFields(self._family, shifted, mesh)}
        return self._on_mesh[mesh]

    def _sampled(self, series: SeriesVector, mesh: TimeMesh, symmetry_class: int = 0) -> Floats:
        values = in_time(series.coefficients * self._phase_factors, mesh).swapaxes(0, 1)
        return self.embedded(values, series.basis, symmetry_class)
