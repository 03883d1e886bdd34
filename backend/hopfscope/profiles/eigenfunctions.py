"""An eigenfunction about a profile as the user sees it: in x, and with the largest length 1 in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complex, Complexes, Floats
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.numerics.dense import normalised
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.pencil import RootTriple
from hopfscope.states.records import EigenfunctionValues

_VISIBLE = 1e-4
"""Where e^g·ψ is nowhere above this fraction of the peak of ψ, the errors of ψ would show in it."""
_ZOOMS = 3


@dataclass(frozen=True, eq=False)
class ProfileEigenfunction:
    linear: LinearisedProfile
    root: RootTriple

    def at(self, places: Floats) -> Complexes:
        """values[species, place] at the scale of the root's null vector."""
        shape = self.linear.shape_of(self.root.right) @ self.linear.profile.mesh.sampling(places).T
        return np.asarray(shape * self.linear.envelope(places))

    @property
    def is_visible(self) -> bool:
        sizes = np.abs(self.linear.shape_of(self.root.right)).max(axis=0)
        return bool((sizes * self.linear.envelope(self.linear.profile.mesh.places)).max() > _VISIBLE * sizes.max())

    @cached_property
    def _drawn(self) -> tuple[Floats, Complexes]:
        places = self.linear.profile.mesh.drawn_places()
        return places, self.at(places)

    def _peak(self, weights: Floats) -> Complexes:
        """The values where their weighted length is largest. Of peaks that are equal but for errors, the first."""
        places, values = self._drawn
        lengths = np.linalg.norm(weights[:, None] * values, axis=0)
        tops = (lengths >= np.append(lengths[1:], 0)) & (lengths >= np.append(0, lengths[:-1]))
        found = []
        for best in np.flatnonzero(tops & (lengths > 0.99 * lengths.max()))[:8]:
            near = places
            for _ in range(_ZOOMS):
                near = np.linspace(near[max(best - 1, 0)], near[min(best + 1, len(near) - 1)], 33)
                best = np.linalg.norm(weights[:, None] * (closer := self.at(near)), axis=0).argmax()
            found.append(closer[:, best])
        heights = np.linalg.norm(weights * np.array(found or [values[:, 0]]), axis=1)
        return (found or [values[:, 0]])[int(np.argmax(heights >= (1 - PROFILE_ACCURACY) * heights.max()))]

    @cached_property
    def _at_its_peak(self) -> Complexes:
        return self._peak(self.linear.profile.collocation.model.units.sizes)

    @cached_property
    def factor(self) -> complex:
        """The multiple of the null vector that has, at its peak, the length 1 and its largest entry positive."""
        peak = self._at_its_peak * self.linear.profile.collocation.model.units.sizes
        return complex(np.vdot(peak, normalised(peak)) / np.vdot(peak, peak))

    @property
    def peaks(self) -> Floats:
        """The largest modulus of each species, at that scale."""
        units = np.eye(len(self._at_its_peak))
        return np.abs([self._peak(unit) @ unit * self.factor for unit in units])

    @property
    def eigenvector(self) -> dict[str, Complex]:
        """The direction of the eigenfunction at its peak."""
        entries = normalised(self._at_its_peak) + 0.0
        return dict(zip(self.linear.profile.collocation.model.species, map(Complex.of, entries), strict=True))

    def record(self) -> EigenfunctionValues:
        collocation, (places, values) = self.linear.profile.collocation, self._drawn
        values = values * self.factor
        parts = values.real + 0.0, values.imag * bool(self.root.value.imag) + 0.0
        re, im = (dict(zip(collocation.model.species, part, strict=True)) for part in parts)
        return EigenfunctionValues(x=collocation.origin + collocation.length * places, re=re, im=im)


def eigenfunction_of(linear: LinearisedProfile, root: RootTriple) -> ProfileEigenfunction:
    """The eigenfunction of a root. One that does not grow downstream is lost in e^g·ψ, and is found anew without g."""
    found = ProfileEigenfunction(linear, root)
    if found.is_visible:
        return found
    plain = LinearisedProfile(linear.profile, 0 * linear.tilts)
    same = plain.pencil.essential().polish(root.value)
    if same is None or abs(same.value - root.value) > 10 * PROFILE_ACCURACY * (1 + abs(root.value)):
        return found
    return ProfileEigenfunction(plain, same)
