"""The equations linearised about a steady profile, as a pencil whose null vectors are the eigenfunctions.

Under a strong drift q against diffusion d, an eigenfunction is e^g·ψ with g′ = q/2d and a tame ψ. The operator is then
far from normal, and rounding would move its roots. So it is ψ that is discretised: each derivative becomes ∂ + g′.
Here g is linear on each element, and the same for all species. The roots do not depend on it.

Each conserved amount borders the pencil by a row and a column, which takes its zero root away. The row is cΔ(λ)/λ, the
amount with what is in transit in the delays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.chebyshev.equations import Motion, Part
from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import X
from hopfscope.numerics.tolerances import ACCURACY, NEGLIGIBLE
from hopfscope.roots.pencil import Pencil, RootTriple

_TAME = 8.0
"""While g varies by less than this, the condition of a root is below about e to this power, and g is taken as 0."""
_LEAST_LOBE, _LEAST_TURNING_LOBE = 1e-6, 0.02
"""A smaller lobe makes no node. The phase of a complex eigenfunction turns on and on in its tails."""
_PHASE_STEP = 1e-5
"""A central difference in λ changes λτ by this much at the longest delay. It is the cube root of the rounding error."""


class Motif(NamedTuple):
    """The function e^(rate·t)·e^g·ψ, where `vector` holds the values of ψ and then the multipliers."""

    rate: complex
    vector: Complexes

    def conjugate(self) -> "Motif":
        return Motif(self.rate.conjugate(), self.vector.conj())


class KinkContact(NamedTuple):
    """How a profile meets the kinks and jumps that the equations have in the species."""

    are_met: bool
    void_the_roots: bool
    """It lies on one over some stretch, or it crosses a jump, whose movement the linearisation does not see."""


class NoLinearisation(Refusal):
    """The equations have no derivative at a profile."""


@dataclass(frozen=True, eq=False)
class LinearisedProfile:
    profile: SteadyProfile
    given_tilts: Floats | None = None
    """g′ on each element. By default it is derived."""

    @cached_property
    def points(self) -> Floats:
        return self.profile.collocation.points(self.profile.values)

    @cached_property
    def slopes(self) -> Floats:
        """slopes[function, input, node]."""
        return self.profile.collocation.slopes(self.points)

    @cached_property
    def kinks(self) -> KinkContact:
        collocation, met, void = self.profile.collocation, False, False
        known: dict[Any, Any] = dict(zip([*collocation.equations.inputs, X], self.points, strict=True))
        known |= collocation.named
        for distance, is_jump in collocation.equations.state_kinks:
            gaps = evaluate([distance], known)[0][collocation.mesh.interior]
            lies_on, crosses = int(np.sum(np.abs(gaps) < NEGLIGIBLE)) > 3, bool(gaps.min() < 0 < gaps.max())
            met, void = met or lies_on or crosses, void or lies_on or (crosses and is_jump)
        return KinkContact(met, void)

    @cached_property
    def borders(self) -> tuple[Floats, Floats]:
        """The conserved amounts and the columns of their multipliers."""
        collocation = self.profile.collocation
        return collocation.borders(collocation.absent(self.profile.values))

    @cached_property
    def tilts(self) -> Floats:
        """g′ on each element: the least of the species' q/2d if they agree in sign, and otherwise 0."""
        if self.given_tilts is not None:
            return self.given_tilts
        collocation, mesh = self.profile.collocation, self.profile.mesh
        equations, level = collocation.equations, np.zeros(len(mesh.degrees))
        species = np.flatnonzero(np.array(equations.motions) == Motion.DIFFUSION)
        if collocation.kernels or collocation.model.domain.is_periodic or len(self.borders[0]) or not len(species):
            return level
        channels, _, orders = equations.input_table
        drift, diffusion = (
            np.array([self.slopes[i, (channels == i) & (orders == order)].sum(axis=0) for i in species])
            for order in (1, 2)
        )
        if not drift.any():
            return level
        with np.errstate(all="ignore"):
            ratios = np.array([np.median((-drift / diffusion / 2)[:, nodes], axis=1) for nodes, _ in mesh.elements()])
        tilts = np.nan_to_num(ratios.min(axis=1).clip(0) + ratios.max(axis=1).clip(max=0), posinf=0, neginf=0)
        heights = np.cumsum([0, *(tilts * mesh.widths)]) * collocation.length
        return tilts if np.ptp(heights) > _TAME else level

    def envelope(self, places: Floats) -> Floats:
        """e^g at these places, with the largest value 1."""
        mesh = self.profile.mesh
        heights = np.cumsum([0, *(self.tilts * mesh.widths)]) * self.profile.collocation.length
        return np.asarray(np.exp(np.interp(places, mesh.edges, heights - heights.max())))

    @cached_property
    def _derivatives(self) -> Floats:
        one, first, second = plain = self.profile.collocation.derivatives
        if not self.tilts.any():
            return plain
        tilts = self.tilts[self.profile.mesh.owners, None]
        return np.array([one, first + tilts * one, second + 2 * tilts * first + tilts**2 * one])

    @cached_property
    def pencil(self) -> Pencil:
        collocation, (amounts, columns) = self.profile.collocation, self.borders
        with np.errstate(all="ignore"):
            matrices, delays = collocation.matrices(self.slopes, self._derivatives), collocation.delays
        if not np.isfinite(matrices).all():
            raise NoLinearisation(
                "The equations have no derivative at this profile, so it has no linearisation. Look for a root, a "
                "logarithm or a quotient of a species that is zero somewhere."
            )
        if not (laws := len(amounts)):
            return Pencil(collocation.mass, matrices, delays)
        size, terms = len(collocation.mass), len(matrices)
        bordered = np.zeros((2 * terms - 1, size + laws, size + laws))
        bordered[:terms, :size, :size], bordered[0, :size, size:], bordered[0, size:, :size] = (
            matrices,
            columns,
            amounts,
        )
        if terms > 1:
            sources = collocation.source_matrices(self.slopes, self._derivatives)[1:]
            transit = amounts @ sources
            transit[np.abs(transit) <= NEGLIGIBLE * (np.abs(amounts) @ np.abs(sources))] = 0
            bordered[terms:, size:, :size] = delays.lengths[1:, None, None] * transit
        in_transit = delays.only(slice(1, None)).in_transit()
        return Pencil(np.append(collocation.mass, np.zeros(laws)), bordered, delays.joined(in_transit))

    @property
    def is_saddle(self) -> bool | None:
        """Whether the number of positive real roots is odd without the delays. It is None if one is zero."""
        try:
            pencil = self.pencil
        except NoLinearisation:
            return None
        roots = pencil.without_delays().poles
        return None if (np.abs(roots) < ACCURACY).any() else bool(np.count_nonzero(roots.real > 0) % 2)

    def shape_of(self, vector: Complexes) -> Complexes:
        """ψ[species, node] in a null vector."""
        return vector[: self.profile.values.size].reshape(self.profile.values.shape)

    def vector_from(self, other: "LinearisedProfile", vector: Complexes) -> Complexes:
        """A null vector about a neighbouring profile, as a guess for one about this."""
        shape = self.profile.mesh.taken_from(other.profile.mesh, other.shape_of(vector))
        return np.append(shape, np.zeros(self.pencil.size - shape.size))

    def tails(self, root: RootTriple) -> Floats:
        """An estimate of the relative error of the eigenfunction in each element."""
        shape = self.shape_of(root.right)
        return np.asarray(self.profile.mesh.tails(shape).max(axis=0) / np.abs(shape).max())

    def nodes_of(self, root: RootTriple) -> int:
        """How often the largest species of the eigenfunction changes sign, at the moment at which it peaks."""
        shape = self.shape_of(root.right)
        line = shape[np.abs(shape).max(axis=1).astype(np.float32).argmax()]
        line = (line / line[np.abs(line).argmax()]).real
        signs = np.sign(line[np.abs(line) > (_LEAST_TURNING_LOBE if root.value.imag else _LEAST_LOBE)])
        changes = int(np.count_nonzero(signs[1:] != signs[:-1]))
        return (changes + 1) // 2 if self.profile.collocation.model.domain.is_periodic else changes

    def condition(self, root: RootTriple) -> float:
        """By how many times its own size a small change of the reactions, as rescaled, can move the root."""
        weights, mass = self.profile.mesh.weights, self.pencil.mass
        right, left = np.abs(self.shape_of(root.right)), np.abs(self.shape_of(root.left * mass))
        return float(np.sqrt((right**2 * weights).sum() * (left**2 / weights).sum()))

    @np.errstate(all="ignore")
    def drift(self, root: RootTriple, neighbour: "LinearisedProfile") -> complex:
        """The change of a root, to first order, toward a profile with the same elements and tilts."""
        change = neighbour.pencil.delta(root.value) - self.pencil.delta(root.value)
        return complex(-root.left @ change @ root.right)

    def inputs(self, vector: Complexes, transforms: Complexes) -> Complexes:
        """inputs[input, node], where each delay multiplies the vector by its entry of `transforms`."""
        collocation = self.profile.collocation
        equations, shape = collocation.equations, self.shape_of(vector)
        channels, delays, orders = equations.input_table
        factors = transforms[delays, None]
        fields = np.zeros((3, len(shape) + len(collocation.kernels), shape.shape[1]), dtype=np.complex128)
        fields[:, : len(shape)] = shape @ self._derivatives.transpose(0, 2, 1)
        for m in range(len(collocation.kernels)):
            integrand = (self.slopes[equations.integrand_index(m)] * factors * fields[orders, channels]).sum(axis=0)
            fields[:, len(shape) + m] = self._derivatives @ collocation.averaged(m, integrand)
        return np.asarray(factors * fields[orders, channels])

    def through_averages(self, functions: Complexes, rate: complex = 0j) -> tuple[Complexes, Complexes]:
        """Functions of this rate with what their integrands add through the averages, and the inputs that those are."""
        collocation = self.profile.collocation
        equations, count = collocation.equations, collocation.shape[0]
        channels, delays, orders = equations.input_table
        inputs = np.zeros(self.slopes.shape[1:], dtype=np.complex128)
        for m in range(len(collocation.kernels)):
            own = channels == count + m
            inputs[own] = self._derivatives[orders[own]] @ collocation.averaged(
                m, functions[equations.integrand_index(m)]
            )
            inputs[own] *= collocation.delays.transforms(rate)[delays[own], None]
            functions = functions + (self.slopes[:, own] * inputs[own]).sum(axis=1)
        return functions, inputs

    def _functions(self, motifs: Sequence[Motif]) -> Complexes:
        """The second or third derivative [function, node], by the chain rule through the averages."""
        collocation = self.profile.collocation

        def form(*directions: Complexes) -> Complexes:
            return collocation.equations.form(self.points, collocation.parameters, directions)

        inputs = [self.inputs(motif.vector, collocation.delays.transforms(motif.rate)) for motif in motifs]
        functions, rate = form(*inputs), sum(motif.rate for motif in motifs)
        for i in range(3 if len(inputs) == 3 and collocation.kernels else 0):
            pair = form(*inputs[:i], *inputs[i + 1 :])
            functions += form(inputs[i], self.through_averages(pair, rate - motifs[i].rate)[1])
        return self.through_averages(functions, rate)[0]

    def forcing(self, *motifs: Motif) -> Motif:
        """The multilinear form B(a, b) or C(a, b, c) of the rows, conditions included, as a right side for Δ."""
        collocation, amounts = self.profile.collocation, self.borders[0]
        rate, envelope = sum(motif.rate for motif in motifs), self.envelope(self.profile.mesh.places)
        rows = collocation.rows_of(self._functions(motifs) * envelope ** (len(motifs) - 1))
        if not len(amounts) or not (longest := collocation.delays.longest):
            return Motif(rate, np.append(rows, np.zeros(len(amounts))))

        def in_transit(shift: float) -> Complexes:
            functions = self._functions([motifs[0]._replace(rate=motifs[0].rate + shift), *motifs[1:]])
            sources = functions[collocation.equations.index(Part.SOURCE, np.arange(collocation.shape[0]))]
            return np.asarray(-amounts @ sources.ravel() / (rate + shift))

        step = _PHASE_STEP / longest
        return Motif(
            rate, np.append(rows, in_transit(0) if abs(rate) > step else (in_transit(step) + in_transit(-step)) / 2)
        )
