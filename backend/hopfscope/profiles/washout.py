"""Where a drift washes species out.

Under a strong drift the last of a population is a front that slides downstream, held up by values far below rounding.
It cannot be followed to its end. That end is where the species cease to invade the profile without them, which is a
well-conditioned root once the drift is rescaled away.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hopfscope.continuation.problem import Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.first_mesh import first_collocation
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile, solve_profile
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.events import LostRoot, ProfileEvent
from hopfscope.profiles.linearised import LinearisedProfile, Motif
from hopfscope.profiles.spectrum import SPARE_ROOTS, profile_spectrum
from hopfscope.roots.pencil import RootTriple
from hopfscope.roots.pencil_roots import rightmost_roots

_INVADING = 1e-6
"""A null vector with more than this share in the absent species leads off their face."""


class Washout(NamedTuple):
    fraction: float
    linear: LinearisedProfile
    """About the profile without the species."""
    root: RootTriple


def is_invading(linear: LinearisedProfile, root: RootTriple) -> bool:
    shape, absent = np.abs(linear.shape_of(root.right)), linear.profile.collocation.absent(linear.profile.values)
    return not root.value.imag and bool(shape[list(absent)].max(initial=0) > _INVADING * shape.max())


def invading_root(linear: LinearisedProfile, work: Work) -> RootTriple | None:
    """The rightmost root by which an absent species invades, without the delays."""
    roots = rightmost_roots(linear.pencil.without_delays(), SPARE_ROOTS, work).roots
    return next((root for root in roots if is_invading(linear, root)), None)


def _saturates(found: Washout, gone: list[int]) -> bool:
    """Whether small populations exist on the side where they can invade, so that none need persist on the other."""
    motif, shape = Motif(0j, found.root.right), found.linear.shape_of(found.root.right)[gone]
    return bool((found.root.left @ found.linear.forcing(motif, motif).vector * shape.sum()).real < 0)


def find_washout(
    profile: SteadyProfile,
    trend: Floats,
    values_at: Callable[[float], Floats],
    span: tuple[float, float],
    precision: float,
    work: Work,
) -> Washout | None:
    """The washout between two fractions. At the first of them the profile is this one, and changes like `trend`."""
    system, weights = profile.collocation.system, profile.mesh.weights
    falling = np.flatnonzero(system.problem.densities & (trend @ weights < 0) & (profile.means > 0))
    rates = (trend @ weights)[falling] / profile.means[falling]
    gone = list(system.equations.absent_among(tuple(falling[rates <= rates.min(initial=0) / 2].tolist())))

    @cache
    def invasion(fraction: float) -> Washout:
        collocation = first_collocation(system, values_at(fraction))
        guess = collocation.mesh.taken_from(profile.mesh, profile.values).copy()
        guess[gone] = 0
        if (face := solve_profile(collocation, guess)) is not None:
            face = face if precision > PROFILE_ACCURACY else profile_spectrum(face, 1, work, exact=1).profile
            linear = LinearisedProfile(face)
            if (root := invading_root(linear, work)) is not None:
                return Washout(fraction, linear, root)
        raise LostRoot

    def growth(fraction: float) -> float:
        return invasion(fraction).root.value.real

    with suppress(LostRoot, Refusal):
        if gone and LinearisedProfile(profile).tilts.any() and growth(span[1]) < 0 < growth(span[0]):
            found = invasion(brentq(growth, *span, xtol=precision))
            return found if _saturates(found, gone) else None
    work.check()
    return None


def washout_event(curve: ProfileCurve, node: Node[ProfileVector], work: Work) -> ProfileEvent | None:
    """The branch point at which the branch through a node is washed out, if that is ahead and within the range."""
    rises = node.tangent.fraction > 0
    span = node.state.fraction, float(rises)
    found = find_washout(curve.profile(node.state), node.tangent.values, curve.values_at, span, COINCIDENT, work)
    if found is None:
        return None
    face = found.linear.profile
    state = replace(node.state, mesh=face.mesh, values=face.values, fraction=found.fraction)
    return ProfileEvent(Node(state, node.tangent.on(face.mesh)), found.linear, found.root, 1, rises)
