"""The shape of a field of waves, from its phase.

Over one cycle the field is about its mean plus Re z·exp(iωt), and the argument of z is its phase at each place. A
spiral turns about a phase singularity, around which the phase winds by ±2π. In turbulence such points are born and
die in pairs all the time. A target has none, and its fronts are curved.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hopfscope.core.schema import Complexes, Integers
from hopfscope.outcomes.raster import Raster
from hopfscope.runs.records import PatternShape

_IN_STEP = 0.9
"""|Σz²|/Σ|z|² is 1 for a standing wave and about 0 for a running one. Above this the wave counts as standing."""
_BLUR = 0.25
"""z is smoothed over this many radians of its mean wave, so that noise does not split a singularity."""
_AT_REST = 0.2
"""Where |z| is below this fraction of its largest value over more than a wavelength, the phase means nothing."""
_SAME_PLACE = 0.3
"""A singularity has lasted if one of its sign was within this fraction of their spacing. Chance gives one in seven."""
_LASTING = 0.6
"""The waves are spirals if this fraction of the singularities have lasted on average, and half of it always."""
_OFF_CENTRE = 0.15
"""Waves spread from one centre if at most this fraction of the squared gradient of their phase is across the radii."""
_PARALLEL = 0.85
"""The mean of exp(2i·direction) is 1 in size for plane waves, and about 0.6 for those that spread from a corner."""
_COHERENT = 0.8
"""The correlation of z with an earlier one, above which the waves have kept their sources."""
_MOST_FOLLOWED = 500
"""A sample of this many singularities is enough to tell which fraction of them lasts."""


class _Singularities(NamedTuple):
    places: Complexes
    charges: Integers


def _singularities(raster: Raster, z: Complexes, wavenumber: float) -> _Singularities:
    """The squares of four pixels around which the phase winds."""
    reach = np.minimum(2 * np.ceil(np.pi / wavenumber / raster.spacing).astype(int) + 1, z.shape)
    filled = ndimage.grey_closing(np.abs(z), reach, mode=raster.beyond)
    counted = raster.inside & (filled > _AT_REST * filled.max())
    shifts = ((0, 0), (0, -1), (-1, -1), (-1, 0))
    corners = np.array([np.roll(z, shift, axis=(0, 1)) for shift in shifts])
    counted &= np.all([np.roll(raster.inside, shift, axis=(0, 1)) for shift in shifts], axis=0)
    if not raster.is_periodic:
        counted[-1] = counted[:, -1] = False
    winding = np.angle(np.roll(corners, -1, axis=0) * corners.conj()).sum(axis=0)
    charges = np.rint(winding / (2 * np.pi)).astype(np.int64) * counted
    return _Singularities(raster.places[charges != 0], charges[charges != 0])


def _lasting_fraction(raster: Raster, now: _Singularities, before: _Singularities) -> float:
    """That of the present singularities which were there before. Those that have died since do not count against it."""
    spacing = np.sqrt(raster.inside.sum() * raster.spacing.prod() / len(now.places))
    stride = 1 + len(now.places) // _MOST_FOLLOWED
    places, charges = now.places[::stride], now.charges[::stride]
    near = raster.distances(places, before.places) < _SAME_PLACE * spacing
    return float((near & (charges[:, None] == before.charges)).any(axis=1).mean())


def _flow(raster: Raster, z: Complexes) -> Complexes:
    """The gradient of the phase times |z|², as x + iy. It is 0 outside the domain."""
    along_x, along_y = ((z.conj() * raster.smoothed(z, 1, *order)).imag for order in ((1, 0), (0, 1)))
    return np.asarray((along_x + 1j * along_y) * raster.inside)


def wave_shape(raster: Raster, harmonics: Sequence[Complexes]) -> PatternShape | None:
    """What waves look like whose z was this in some cycles, the latest last. It is None for a standing wave."""
    latest = harmonics[-1][raster.inside]
    if abs((latest**2).sum()) > _IN_STEP * (np.abs(latest) ** 2).sum():
        return None
    wavenumber = raster.wavenumber(harmonics[-1])
    *earlier, z = (raster.smoothed(each, max(_BLUR / wavenumber, 1.0)) for each in harmonics)
    now, flow = _singularities(raster, z, wavenumber), _flow(raster, z)
    if len(now.places):
        lasting = [_lasting_fraction(raster, now, _singularities(raster, each, wavenumber)) for each in earlier]
        if not lasting or (np.mean(lasting) > _LASTING and min(lasting) > _LASTING / 2):
            return "spiral"
        # Around a pacemaker that is too fast for its medium the phase slips, and pairs of singularities come and go.
        return "target" if not now.charges.sum() and raster.off_centre(flow) < _OFF_CENTRE else "irregular"
    if abs((np.abs(flow) * np.exp(2j * np.angle(flow))).sum()) > _PARALLEL * np.abs(flow).sum():
        return "stripes"
    first, last = (each[raster.inside] for each in ([*earlier, z][0], z))
    coherent = abs(np.vdot(first, last)) > _COHERENT * np.linalg.norm(first) * np.linalg.norm(last)
    return "target" if coherent or raster.off_centre(flow) < _OFF_CENTRE else "irregular"
