"""Which waves serve a domain, and which of its modes have a normal form."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.held_interval import HELD_INTERVALS
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.ring import DriftingRing, Ring
from hopfscope.domains.torus import Torus
from hopfscope.normal_forms.disk_waves import DiskWaves
from hopfscope.normal_forms.held_waves import HeldWaves
from hopfscope.normal_forms.plane_waves import RectangleWaves, TorusWaves
from hopfscope.normal_forms.ring_waves import RingWaves
from hopfscope.normal_forms.waves import Waves
from hopfscope.numerics.tolerances import COINCIDENT

RunningWave = Literal["travelling", "rotating"]

_WAVES: dict[type[Domain], type[Waves]] = {Rectangle: RectangleWaves, Torus: TorusWaves, Disk: DiskWaves}
_WAVES |= {Ring: RingWaves, DriftingRing: RingWaves} | dict.fromkeys(HELD_INTERVALS.values(), HeldWaves)
_WAVE_NAMES: dict[type[Domain], RunningWave] = {Ring: "travelling", Torus: "travelling", Disk: "rotating"}
"""The domains whose double modes are two waves that run opposite ways, and what such a wave is called."""


def waves_kind(domain: Domain) -> type[Waves]:
    return _WAVES.get(type(domain), Waves)


def running_wave(domain: Domain, mode: int) -> RunningWave | None:
    """The kind of wave, if the mode is a pair of them, and so has the symmetry O(2)."""
    return _WAVE_NAMES.get(type(domain)) if domain.multiplicity(mode) == 2 else None


def why_no_form(domain: Domain, mode: int) -> str:
    """The reason why a root of this mode has no normal form at any size of the domain, or an empty string."""
    if (count := domain.multiplicity(mode)) != 1 and not running_wave(domain, mode):
        return f"Mode {domain.mode_name(mode)} stands for {count} eigenfunctions, and has no normal form yet."
    is_served = domain.has_product or type(domain) in _WAVES
    return "" if is_served else f"Mode {domain.mode_name(mode)} has no normal form yet on this domain."


def why_not_alone(domain: Domain, mode: int, besides: Sequence[int] = ()) -> list[str]:
    """At each of the domain's sizes, which are arrays, the sentence that names a mode with the same eigenvalue.

    It is empty if there is none but those `besides`.
    """
    own = domain.eigenvalue(mode)
    highest = np.nan_to_num(domain.mode_at(own * (1 + 2 * COINCIDENT))).max()
    others = np.setdiff1d(np.arange(min(int(highest) + 2, domain.last_mode) + 1), [mode, *besides])
    is_same = np.abs(domain.eigenvalue(others[:, None]) - own) <= COINCIDENT * own
    return [
        f"Mode {domain.mode_name(mode)} shares its eigenvalue with {' and '.join(map(domain.mode_name, twins))}, so "
        "the root is multiple, and has no normal form yet."
        if (twins := others[column].tolist())
        else ""
        for column in is_same.T
    ]
