"""The functions whose zeros are the special points on a curve of critical profiles. None depends on the mesh."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.special.about_profile.centre_terms import zero_root_of
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.numerics.generic import generic_vector
from hopfscope.profiles.critical_curves import CriticalCurve
from hopfscope.profiles.defining_system import CriticalVector, RootKind, root_like
from hopfscope.profiles.eigenfunctions import ProfileEigenfunction, eigenfunction_of
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile, Motif
from hopfscope.profiles.normal_form import ProfileForm, form_on_one_mesh
from hopfscope.roots.pencil import RootTriple

_MOMENTS = 48
"""Null vectors on different meshes are compared by this many of their coefficients in cosines."""
_BEYOND_ALL_ROOTS = 1e10
_NO_SIGN = 1e-9
"""A dimensionless test function below this is rounding error."""
_SYMMETRY_TESTS = (0.23, 0.51, 0.79)


class _NullVectors(NamedTuple):
    linear: LinearisedProfile
    root: RootTriple
    moments: Floats
    """moments[side, :] of the right and of the left vector, which have length 1."""
    slope: float
    """pΔ′(0)q, where both vectors have their moments of length 1."""


def _or_nan(test: Callable[["CurveTests", CriticalVector], float]) -> Callable[["CurveTests", CriticalVector], float]:
    @wraps(test)
    def guarded(tests: "CurveTests", state: CriticalVector) -> float:
        tests.curve.problem.work.check()
        try:
            with np.errstate(all="ignore"):
                value = test(tests, state)
        except (LostRoot, Refusal):
            return np.nan
        return value if np.isfinite(value) else np.nan

    return guarded


class CurveTests:
    def __init__(self, curve: CriticalCurve) -> None:
        self.curve, self._nodes = curve, [node.state for node in curve.nodes]
        self._at_nodes: dict[CriticalVector, _NullVectors] = {}

    def _linear(self, state: CriticalVector) -> LinearisedProfile:
        return LinearisedProfile(state.profile(self.curve.problem.chart))

    def _vectors(self, state: CriticalVector) -> _NullVectors:
        linear = self._linear(state)
        root, mesh = zero_root_of(linear, state.criticals[0]), linear.profile.mesh
        left = root.left @ linear.pencil.delta_and_slope(0.0)[1]
        shapes = [linear.shape_of(root.right) * mesh.weights, linear.shape_of(root.left * linear.pencil.mass)]
        moments = (np.real(shapes) @ np.cos(np.pi * np.outer(mesh.places, np.arange(_MOMENTS)))).reshape(2, -1)
        lengths = np.linalg.norm(moments, axis=1, keepdims=True)
        return _NullVectors(linear, root, moments / lengths, float((left @ root.right).real / lengths.prod()))

    def _oriented(self, state: CriticalVector) -> _NullVectors:
        """The null vectors, with the signs that they have at the nearest node. The nodes must be asked for in order."""
        if state in self._at_nodes:
            return self._at_nodes[state]
        linear, (_, right, left), moments, slope = self._vectors(state)
        known, signs = list(self._at_nodes), np.ones(2)
        if known:
            nearest = known[-1] if state in self._nodes else min(known, key=lambda other: (other - state).norm)
            signs = np.sign((moments * self._at_nodes[nearest].moments).sum(axis=1))
        root = RootTriple(0j, right * signs[0], left * signs[1])
        found = _NullVectors(linear, root, moments * signs[:, None], slope * signs.prod())
        if state in self._nodes:
            self._at_nodes[state] = found
        return found

    def _form(self, state: CriticalVector) -> ProfileForm:
        if self.curve.kind == RootKind.PAIR:
            linear = self._linear(state)
            return form_on_one_mesh(eigenfunction_of(linear, root_like(linear, state.criticals[0], state.roots[0])))
        linear, root, _, _ = self._oriented(state)
        pairing = root.left @ linear.pencil.delta_and_slope(0.0)[1] @ root.right
        return form_on_one_mesh(ProfileEigenfunction(linear, root._replace(left=root.left / pairing)))

    @_or_nan
    def _quadratic(self, state: CriticalVector) -> float:
        return self._form(state).quadratic

    @cached_property
    def is_pitchfork(self) -> bool:
        tested = (self._nodes[int(part * len(self._nodes))] for part in _SYMMETRY_TESTS)
        return self.curve.kind != RootKind.FOLD and sum(self._quadratic(state) == 0 for state in tested) > 1

    @_or_nan
    def slope(self, state: CriticalVector) -> float:
        """pΔ′(0)q, which vanishes where the zero root is double."""
        return slope if abs(slope := self._oriented(state).slope) > _NO_SIGN else 0.0

    @_or_nan
    def curvature(self, state: CriticalVector) -> float:
        """The modulus of the quadratic coefficient, with the sign of p·B(q, q)."""
        linear, root, _, _ = self._oriented(state)
        motif = Motif(0j, root.right * ProfileEigenfunction(linear, root).factor)
        pairing = abs(root.left @ linear.pencil.delta_and_slope(0.0)[1] @ motif.vector)
        terms = (root.left * linear.forcing(motif, motif).vector).real
        return float(terms.sum() / pairing / 2) if abs(terms.sum()) > _NO_SIGN * np.abs(terms).sum() else 0.0

    @_or_nan
    def cubic(self, state: CriticalVector) -> float:
        form = self._form(state)
        return np.nan if form.fault else form.cubic.real * (abs(form.cubic.real) > PROFILE_ACCURACY / 10 * form.scale)

    @_or_nan
    def steady_root(self, state: CriticalVector) -> float:
        """About the modulus of the real root that is nearest to 0, with a sign that tells how many are positive."""
        pencil = self._linear(state).pencil
        factors, slope = pencil.factors_at(0.0), pencil.delta_and_slope(0.0)[1]
        turn = factors.log_determinant - pencil.factors_at(_BEYOND_ALL_ROOTS).log_determinant
        vector = generic_vector(pencil.size) + 0j
        for _ in range(4):
            vector = factors.solve(slope @ vector / np.linalg.norm(vector))
        return float(np.sign(np.cos(turn.imag)) / np.linalg.norm(vector))
