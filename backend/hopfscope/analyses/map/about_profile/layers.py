"""The verdicts, the counts and the leading modes of a map about a profile, from what the search has found so far."""

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.about_profile.cells import COUNTED_LINES, KIND_OF_REGIME, NodeKind, ProfileCells
from hopfscope.analyses.map.about_profile.filling import Filling
from hopfscope.analyses.map.bands import Layers
from hopfscope.core.schema import Floats, Integers
from hopfscope.profiles.spectrum import ON_THE_AXIS
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.survey import VerdictCode

_VERDICTS = np.array(
    [VerdictCode.STABLE, VerdictCode.ABSENT, VerdictCode.ILL_POSED, VerdictCode.UNSTABLE, VerdictCode.UNRESOLVED]
)
"""That of each `NodeKind`, where no root is counted as unstable."""
_FAR_LEFT = -1e300


def _leading(cells: ProfileCells, filling: Filling, counts: Integers) -> Integers:
    """Among the modes that the curves make unstable, the rightmost to first order from the source."""
    leading, nodes = np.full(len(counts), NO_VALUE), np.flatnonzero(counts > 0)
    gains = {mode: filling.gathered(changes) for mode, changes in cells.changes.items()}
    order = nodes[np.argsort(filling.sources[nodes], kind="stable")]
    sources, firsts = np.unique(filling.sources[order], return_index=True)
    for source, own in zip(sources.tolist(), np.split(order, firsts[1:]), strict=False):
        sounding = cells.soundings[source]
        modes, spectrum, labels = np.array(sounding.modes), sounding.spectrum, sorted({*sounding.modes, *gains})
        parts = spectrum.listed.values.real[:, None] + sounding.gradients @ (cells.plane.places[own] - sounding.place).T
        rates = np.array([parts[modes == mode].max(axis=0, initial=_FAR_LEFT) for mode in labels])
        gained = np.array([gains[mode][own] if mode in gains else 0 * own for mode in labels])
        grows = gained + [[spectrum.counts[modes == mode].sum()] for mode in labels] > 0
        leading[own] = np.array(labels)[np.where(grows | ~grows.any(axis=0), rates, -np.inf).argmax(axis=0)]
    return leading


def _unsettled(filling: Filling, differs: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The nodes that an unfinished search does not vouch for: far from any source, or around one that is disputed."""
    differs = differs & (filling.distances[filling.tails] + filling.distances[filling.heads] > 0)
    disputed = filling.sources[np.append(filling.tails[differs], filling.heads[differs])]
    is_far = (filling.sources >= 0) & (filling.distances > 1.25 / (COUNTED_LINES - 1))
    return np.asarray(is_far | (np.isin(filling.sources, disputed) & (filling.distances > 0)))


def layers_of(cells: ProfileCells, is_final: bool = True) -> tuple[Layers, Floats]:
    """The cells, and the places at which the curves do not account for the counts."""
    cells.draw()
    kind_filling, kinds, kind_differs = cells.fill_kinds()
    filling, counts, differs = cells.fill_counts(kinds)
    is_open = (kinds == NodeKind.COUNTED) & (counts < 0)
    if cells.is_cut_short or not is_final:
        is_open |= _unsettled(kind_filling, kind_differs) | _unsettled(filling, differs)
    counts[is_open | (kinds != NodeKind.COUNTED)] = NO_VALUE
    parts = {node: sounding.spectrum.listed.values.real for node, sounding in cells.soundings.items()}
    stays = filling.from_sources({node: int((np.abs(own) <= ON_THE_AXIS).any()) for node, own in parts.items()}, 0)
    verdict = np.where(counts > 0, VerdictCode.UNSTABLE, _VERDICTS[kinds])
    verdict[(counts == 0) & (cells.is_on_a_curve | (stays > 0))] = VerdictCode.MARGINAL
    verdict[is_open] = VerdictCode.UNRESOLVED
    regime = np.select([kinds == kind for kind in KIND_OF_REGIME.values()], list(KIND_OF_REGIME), Regime.UNDECIDED)
    shape = cells.plane.grid.rows, cells.plane.grid.columns
    layers = Layers(
        verdict=verdict.astype(np.int8).reshape(shape),
        regime=regime.astype(np.int8).reshape(shape),
        total=counts.astype(np.int32).reshape(shape),
        leading=_leading(cells, filling, counts).astype(np.int32).reshape(shape),
    )
    return layers, cells.plane.places[filling.tails[differs]]
