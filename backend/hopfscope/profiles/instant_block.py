"""Where the instant equations are singular about a profile.

Given a time derivative of their own, with the other species held, they would have some unstable roots. They are
singular where one of those passes through 0, whatever the mesh is. A root of the whole model then passes through
infinity, and may come back so soon that no count shows it.
"""

import numpy as np

from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.pencil import Pencil


def instant_signature(linear: LinearisedProfile) -> int:
    """The number of those roots. If they are the most, it is negative and tells how many are stable instead."""
    collocation = linear.profile.collocation
    if not collocation.model.has_instants:
        return 0
    own, whole = np.flatnonzero(np.repeat(collocation.model.instant, collocation.mesh.size)), linear.pencil.undelayed
    poles = Pencil(1.0 * collocation.holds_rate[own], whole.matrices[:, own[:, None], own], whole.delays).poles
    unstable = int((poles.real > 0).sum())
    return unstable if 2 * unstable <= len(poles) else unstable - len(poles) - 1
