"""Which modes a scan searches on which pieces of its branch."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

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


def search_modes(branch: ChebyshevBranch, survey: Survey, work: Work) -> EventSearch:
    """Search every block up to the cut-off. The survey is that of equally many checks on each regular piece.

    Where a species hardly diffuses, the cut-off is in the thousands. Past both `_ALL_MODES` and the modes that are
    unstable at some check, only a sample is therefore searched, and the modes next to a sampled one that crosses.
    If the proportions of the domain change, no mode can stand for its neighbours, and all are searched.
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
    if branch.family.reorders_modes:
        unsampled = np.maximum(unsampled, np.minimum(cutoffs, limit))
    upper, upper_crosses = 0, False
    while upper < cutoffs.max():
        work.report(np.log1p(upper) / np.log1p(cutoffs.max()), f"Searching mode {branch.family.name_of((upper + 1,))}")
        lower, lower_crosses, upper = upper, upper_crosses, int(_SAMPLING_RATIO * upper) + 1
        upper_crosses = crosses((upper,), (cutoffs > lower) & (is_regular | (cutoffs >= upper)))
        either = lower_crosses or upper_crosses
        end = upper if either and upper < limit else min(upper, int(unsampled.max()) + 1)
        for mode in range(lower + 1, end):
            crosses((mode,), (cutoffs >= mode) & (either | (unsampled >= mode)))
    return search
