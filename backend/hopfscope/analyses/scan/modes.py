"""Which modes a scan searches on which pieces of its branch."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from hopfscope.core.schema import Integers
from hopfscope.core.work import Work
from hopfscope.critical.chebyshev_branch import ChebyshevBranch, PieceStatus
from hopfscope.critical.events import EventSearch
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.spectrum.blocks import UNIFORM, Block
from hopfscope.spectrum.modes import highest_counted
from hopfscope.spectrum.survey import Survey

LOW_MODES = 16
"""Where infinitely many modes cross, those up to this one are still searched."""
_ALL_MODES, _SAMPLING_RATIO = 128, 1.05
"""Above this mode neighbours are nearly equal, so that one may stand for all those within this ratio."""

_Crosses: TypeAlias = Callable[[Block, NDArray[np.bool_]], bool]


def _search_by_wavenumber(
    search: EventSearch, cutoffs: Integers, is_unstable: NDArray[np.bool_], crosses: _Crosses
) -> None:
    """Search the modes up to cutoffs[piece], where the order of their wave numbers changes along the branch.

    On each piece they are ranked by their least wave number there, and sampled in that order. All are searched that
    come within reach of a mode that `is_unstable`[piece, mode] at a check, or that is found to cross.
    """
    branch, pieces = search.branch, np.flatnonzero(cutoffs)
    samples = np.unique((_ALL_MODES * _SAMPLING_RATIO ** np.arange(200)).astype(np.int64))
    shape = (cutoffs.max() + 1, len(cutoffs))
    lows, highs, wanted = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape, np.bool_)
    for piece in pieces:
        domain = branch.family.problem.model.domain_at(branch.family.values(branch.points[piece]))
        modes = np.arange(1, cutoffs[piece] + 1)
        wavenumbers = domain.wavenumber(modes[:, None])
        lows[modes, piece], highs[modes, piece] = wavenumbers.min(axis=1), wavenumbers.max(axis=1)
        ranked = modes[np.argsort(lows[modes, piece], kind="stable")]
        wanted[[*ranked[:_ALL_MODES], *ranked[samples[samples < len(ranked)]], ranked[-1]], piece] = True
    known = min(len(highs), is_unstable.shape[1])
    reach, done = (highs[:known] * is_unstable.T[:known]).max(axis=0), np.zeros_like(wanted)
    while (fresh := (wanted | (lows <= _SAMPLING_RATIO * maximum_filter1d(reach, 3))) & ~done).any():
        done |= fresh
        for mode in np.flatnonzero(fresh.any(axis=1)).tolist():
            before = len(search.events)
            crosses((mode,), fresh[mode])
            crossed = branch.piece_at([event.position for event in search.events[before:]])
            reach[crossed] = np.maximum(reach[crossed], highs[mode, crossed])


def search_modes(branch: ChebyshevBranch, survey: Survey, work: Work) -> EventSearch:
    """Search every block up to the cut-off. The survey is that of equally many checks on each regular piece.

    Where a species hardly diffuses, the cut-off is in the thousands. Past both `_ALL_MODES` and the modes that are
    unstable at some check, only a sample is therefore searched, and the modes next to a sampled one that crosses.
    """
    search, is_regular = EventSearch(branch), branch.status == PieceStatus.REGULAR

    def crosses(block: Block, pieces: NDArray[np.bool_]) -> bool:
        found = search.search(block, pieces, work)
        CRITICAL_LIMITS.require("bifurcations", len(search.events), "The range is too wide: what it holds")
        return found > 0

    crosses(UNIFORM, branch.is_searchable)
    if branch.family.linearisation.couples_modes:
        for block in survey.blocks[1:]:
            crosses(block, is_regular)
        return search
    is_crowded = np.isin(branch.status, (PieceStatus.PILE_UP, PieceStatus.INFINITE))
    cutoffs, unstable = np.where(is_regular, branch.cutoffs, LOW_MODES * is_crowded), np.zeros_like(branch.cutoffs)
    if is_regular.any():
        modes = (survey.counts > 0) * np.arange(len(survey.blocks))
        unstable[is_regular] = modes.reshape(is_regular.sum(), -1).max(axis=1)
    unsampled = np.maximum(_ALL_MODES, 1.1 * maximum_filter1d(unstable, 3))
    limit = highest_counted(branch.family.problem.model.domain)
    upper, upper_crosses = 0, False
    if branch.family.reorders_modes and is_regular.any():
        is_unstable = np.zeros((len(cutoffs), len(survey.blocks)), dtype=np.bool_)
        is_unstable[is_regular] = (survey.counts > 0).reshape(is_regular.sum(), -1, len(survey.blocks)).any(axis=1)
        _search_by_wavenumber(search, np.minimum(cutoffs, limit) * is_regular, is_unstable, crosses)
        for mode in range(1, LOW_MODES + 1):
            crosses((mode,), is_crowded)
        upper = limit
    while upper < cutoffs.max():
        work.report(np.log1p(upper) / np.log1p(cutoffs.max()), f"Searching mode {branch.family.name_of((upper + 1,))}")
        lower, lower_crosses, upper = upper, upper_crosses, int(_SAMPLING_RATIO * upper) + 1
        upper_crosses = crosses((upper,), (cutoffs > lower) & (is_regular | (cutoffs >= upper)))
        either = lower_crosses or upper_crosses
        end = upper if either and upper < limit else min(upper, int(unsampled.max()) + 1)
        for mode in range(lower + 1, end):
            crosses((mode,), (cutoffs >= mode) & (either | (unsampled >= mode)))
    return search
