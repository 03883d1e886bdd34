"""The coefficients of the amplitude equation at a simple critical root about a profile.

With the harmonics h(a, b) = Δ(λ_a + λ_b)⁻¹B(a, b), the cubic coefficient at a Hopf point is

    p·[C(q, q, q̄) + 2B(q, h(q, q̄)) + B(q̄, h(q, q))] / 2.

At a zero root the quadratic one is p·B(q, q)/2 and the cubic one p·[C(q, q, q) + 3B(q, h)]/6, where h has no part along
q. The conditions are rows of Δ, B and C like any other, so nonlinear and delayed ones need nothing of their own.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, fits
from hopfscope.profiles.eigenfunctions import ProfileEigenfunction
from hopfscope.profiles.linearised import LinearisedProfile, Motif

_SETTLED = 1e-6
"""The coefficients have converged when a finer mesh changes them by this fraction of their terms."""
NO_QUADRATIC = 1e-5
"""A quadratic coefficient below this fraction of its own terms and the cubic ones comes from errors in the point."""
_MOST_REFINEMENTS = 5
UNSETTLED_FORM = "The coefficients still changed on the finest mesh."


class FormFault(Enum):
    NOT_SMOOTH = auto()
    RESONANT = auto()
    UNSETTLED = auto()


class ProfileForm(NamedTuple):
    """z′ = λz + quadratic·z² + cubic·z|z|², for an eigenfunction whose largest length is 1 in the user's units."""

    cubic: complex
    scale: float
    """The sum of the moduli of the terms of `cubic`."""
    quadratic: float
    """It is 0 at a Hopf point and at a pitchfork."""
    peaks: Floats
    fault: FormFault | None = None


def _harmonic(linear: LinearisedProfile, a: Motif, b: Motif) -> tuple[Motif, bool]:
    """h(a, b), and whether its rate is itself a root."""
    rate, forcing = linear.forcing(a, b)
    delta, slope = linear.pencil.delta_and_slope(rate)
    factors = linear.pencil.factored(delta)
    solution = factors.solve(forcing)
    magnified = np.linalg.norm(factors.solve(slope @ solution))
    return Motif(rate, solution), bool(magnified * PROFILE_ACCURACY * abs(a.rate) > np.linalg.norm(solution))


def form_on_one_mesh(eigenfunction: ProfileEigenfunction) -> ProfileForm:
    linear, root, factor = eigenfunction.linear, eigenfunction.root, eigenfunction.factor
    q, p = Motif(1j * root.value.imag, root.right * factor), root.left / factor
    quadratic, is_resonant, peaks = 0.0, False, eigenfunction.peaks
    if q.rate:
        (mean, at_zero), (double, at_twice) = (_harmonic(linear, q, other) for other in (q.conjugate(), q))
        parts = [(1 / 2, (q, q, q.conjugate())), (1, (q, mean)), (1 / 2, (q.conjugate(), double))]
        is_resonant = at_zero or at_twice
    else:
        square, (delta, slope) = linear.forcing(q, q).vector, linear.pencil.delta_and_slope(0.0)
        column = slope @ q.vector
        slaved = linear.pencil.factored(delta + np.outer(column, p @ slope)).solve(square - column * (p @ square))
        parts = [(1 / 6, (q, q, q)), (1 / 2, (q, Motif(0j, slaved)))]
    terms = np.array([weight * p * linear.forcing(*motifs).vector for weight, motifs in parts])
    cubic, scale = complex(terms.sum()), float(np.abs(terms.sum(axis=1)).sum())
    if not q.rate and abs(p @ square) > NO_QUADRATIC * (np.abs(p) @ np.abs(square) + scale / peaks.max()):
        quadratic = float((p @ square).real / 2)
    is_smooth = np.isfinite(cubic) and not linear.kinks.are_met
    fault = FormFault.NOT_SMOOTH if not is_smooth else FormFault.RESONANT if is_resonant else None
    return ProfileForm(cubic, scale, quadratic, peaks, fault)


def _on_a_finer_mesh(eigenfunction: ProfileEigenfunction) -> ProfileEigenfunction | None:
    old, root = eigenfunction.linear, eigenfunction.root
    mesh = old.profile.mesh.refined()
    profile = old.profile.interpolated(mesh)
    linear = LinearisedProfile(
        profile, old.tilts[old.profile.mesh.owner_of(np.array(mesh.edges[1:]) - mesh.widths / 2)]
    )
    same = linear.pencil.essential().polish(root.value, linear.vector_from(old, root.right))
    return same and ProfileEigenfunction(linear, same)


def profile_form(eigenfunction: ProfileEigenfunction, work: Work) -> ProfileForm:
    """The coefficients from finer and finer meshes, until they converge. See `eigenfunction_of` for the argument."""
    with np.errstate(all="ignore"):
        form = form_on_one_mesh(eigenfunction)
        for _ in range(_MOST_REFINEMENTS):
            work.check()
            profile = eigenfunction.linear.profile
            if form.fault:
                return form
            if not fits(profile.collocation, profile.mesh) or (finer := _on_a_finer_mesh(eigenfunction)) is None:
                break
            eigenfunction, before, form = finer, form, form_on_one_mesh(finer)
            if abs(form.cubic - before.cubic) <= _SETTLED * form.scale or (
                form.quadratic and abs(form.quadratic - before.quadratic) <= _SETTLED * abs(form.quadratic)
            ):
                return form
    return form._replace(fault=FormFault.UNSETTLED)
