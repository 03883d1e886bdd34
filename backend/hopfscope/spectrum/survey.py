"""The verdict, the counts and the most unstable mode at any list of points."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.models.instant import undetermined
from hopfscope.models.laws import conservation_laws
from hopfscope.models.linearisation import linearise
from hopfscope.models.problem import Problem
from hopfscope.roots.counting import too_long
from hopfscope.spectrum.batch import NO_VALUE, Batch
from hopfscope.spectrum.blocks import UNIFORM, Block, coupled_blocks
from hopfscope.spectrum.coupled import FEWEST_MODES
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.instant_block import SINGULAR, block_signatures
from hopfscope.spectrum.modes import highest_counted, total_count
from hopfscope.spectrum.operators import coupling_error
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.ring_batch import batch_of
from hopfscope.states.accuracy import swamping_error

_KERNEL_ACCURACY = 1e-4
"""A larger error in a kernel's integrals can move a border by a visible part of a cell, and is reported."""
_BATCH_SECONDS = 0.1
"""How long a run of points should take, so that progress shows and a cancellation is noticed."""
_LARGEST_BATCH = 4088
"""Just short of a power of two, at which the rows of an array would all compete for the same lines of the cache."""
_LARGEST_COUNTS = 30_000_000
"""The most counts that are kept for single blocks, which take two bytes each."""


class VerdictCode(IntEnum):
    """The verdict at a point, as it is stored in arrays. `VERDICTS` holds the names that users see."""

    STABLE = 0
    UNSTABLE = 1
    MARGINAL = 2
    ILL_POSED = 3
    ABSENT = 4
    UNRESOLVED = 5


VERDICTS = tuple(code.name.lower().replace("_", "-") for code in VerdictCode)


@dataclass
class Survey:
    """What was found at each point. A count or a mode that does not exist is `NO_VALUE`."""

    verdict: NDArray[np.int8]
    """A `VerdictCode`."""
    regime: NDArray[np.int8]
    """A `Regime`."""
    total: Integers
    """The unstable roots of all modes, each as often as the multiplicity of its mode says."""
    leading: Integers
    """The mode of the rightmost root, where that is unstable."""
    states: Floats
    counts: NDArray[np.int16]
    """counts[point, block] of unstable roots, without the multiplicity."""
    blocks: list[Block]
    truncation: int
    where: str
    """The words with which a reason says that it holds at only some of the points."""
    unresolved: list[str] = field(default_factory=list)
    signatures: set[int] = field(default_factory=set)
    """Those of the instant block that were seen. If there are several, it is singular in between."""

    def doubt(self, points: np.ndarray, reason: str) -> None:
        """Withhold the verdict at these points."""
        if len(points):
            self.verdict[points] = VerdictCode.UNRESOLVED
            self.total[points] = self.leading[points] = NO_VALUE
            self.note(reason)

    def note(self, reason: str) -> None:
        if reason not in self.unresolved:
            self.unresolved.append(reason)


def common_truncation(problem: Problem, varied: Sequence[int], values: Floats, states: Floats, work: Work) -> int:
    """The highest coupled mode that any of these sample points needs; 0 if no modes couple."""
    if not linearise(problem.model).couples_modes:
        return 0
    truncation = FEWEST_MODES
    for point, state in zip(values, states, strict=True):
        work.check()
        try:
            truncation = max(truncation, spectrum_of(replace(problem, values=point.copy()), state, varied).truncation)
        except Refusal:
            # Such a point has no state, or needs too many modes. The survey finds that out for each point itself.
            continue
    return truncation


def _runs(number: int, largest: int, work: Work) -> Iterator[slice]:
    """Runs of points, as long as can be done in a moment. How they fall has no bearing on the answer."""
    start, size = 0, min(16, largest)
    while start < number:
        work.report(start / number)
        began = time.process_time()
        yield slice(start, start + size)
        start += size
        took = time.process_time() - began
        # With hundreds of modes a run has a large cost of its own, so even one that is not very quick may grow.
        growth = 4 if 6 * took < _BATCH_SECONDS else 2 if took < _BATCH_SECONDS else 1
        size = max(size // 2, 2) if took > 0.25 else min(growth * size, largest)


def _admit(found: Survey, points: np.ndarray, batch: Batch, has_modes: bool) -> tuple[np.ndarray, Integers]:
    """Settle the points that have no finite count. Returns which of the batch are left, and their cut-offs."""
    coefficients, (_, lengths), domain = batch.terms
    defined = np.isfinite(coefficients.reshape(len(points), -1).sum(axis=1))
    meaningful = (np.min(domain.sizes, axis=0) > 0) & np.isfinite(sum(domain.sizes) + lengths.sum(axis=1))
    if lengths.min() < 0:
        meaningful &= (lengths >= 0).all(axis=1)
    found.doubt(points[~meaningful], f"A delay is negative or the domain has no positive length{found.where}.")
    found.doubt(points[meaningful & ~defined], f"The equations are not differentiable at the state{found.where}.")
    kept = np.flatnonzero(defined & meaningful)
    if batch.problem.model.has_instants and len(kept):
        model, some = batch.problem.model, batch.at(kept)
        signatures = block_signatures(linearise(model), some.terms, some.wavenumbers)
        found.signatures.update(signatures.tolist())
        reason = undetermined(model, "along some curve" if found.where else "here")
        found.doubt(points[kept[signatures == SINGULAR]], reason)
        if len(found.signatures) > 1 and found.where:
            found.note(reason)
        kept = kept[signatures != SINGULAR]
    regime = np.full(len(kept), Regime.FINITE, dtype=np.int8)
    cutoffs: Integers = np.zeros(len(kept), dtype=np.int64)
    if has_modes and len(kept):
        regime, cutoffs = batch.at(kept).high_modes()
    found.regime[points[kept]] = regime
    found.verdict[points[kept[regime == Regime.INFINITE]]] = VerdictCode.UNSTABLE
    found.verdict[points[kept[regime == Regime.ILL_POSED]]] = VerdictCode.ILL_POSED
    found.doubt(
        points[kept[regime == Regime.UNDECIDED]], f"The finest modes are on the very edge of stability{found.where}."
    )
    return kept[regime == Regime.FINITE], cutoffs[regime == Regime.FINITE]


def _fill(
    found: Survey, points: np.ndarray, batch: Batch, cutoffs: np.ndarray, leaders: bool, work: Work
) -> np.ndarray:
    """Settle points whose count is finite. Returns counts[block, point]."""
    (counts, marginal, beyond), leading = batch.count(cutoffs, found.blocks[1:], work, leaders)
    domain = batch.terms.domain
    total = total_count(domain, counts)
    found.total[points], found.leading[points] = total, leading
    found.verdict[points] = np.where(
        total > 0, VerdictCode.UNSTABLE, np.where(marginal, VerdictCode.MARGINAL, VerdictCode.STABLE)
    )
    if leaders and ((total > 0) & (leading == NO_VALUE)).any():
        found.note(f"The most unstable mode could not be told{found.where}.")
    if counts.min(initial=0) < 0:
        found.doubt(points[(counts < 0).any(axis=0)], too_long().detail)
    name = "coupled_unknowns" if found.truncation else "unstable_mode"
    highest = found.truncation or highest_counted(domain)
    found.doubt(
        points[beyond],
        f"Modes above {domain.mode_name(highest, grouped=True)} are unstable{found.where}, which is past the limit "
        f"(the setting HOPFSCOPE_MAX_{name.upper()}).",
    )
    return counts


def survey(
    problem: Problem,
    varied: Sequence[int],
    values: Floats,
    states: Floats,
    work: Work,
    wavenumbers: Floats | None = None,
    truncation: int | None = None,
    leaders: bool = True,
    where: str = " in some cells",
) -> Survey:
    """The survey at values[point, parameter] and states[point, species], which are NaN where the state is absent.

    With `wavenumbers`, each point has the one plane wave in place of the domain's modes. It is quickest when
    consecutive points are neighbours.
    """
    linearisation, number = linearise(problem.model), len(values)
    present = np.flatnonzero(~np.isnan(states[:, 0]))
    has_modes = problem.model.has_space and wavenumbers is None
    if not has_modes or not len(present):
        truncation = 0
    elif truncation is None:
        sample = present[np.unique(np.linspace(0, len(present) - 1, 17).astype(np.int64))]
        truncation = common_truncation(problem, varied, values[sample], states[sample], work)
    found = Survey(
        verdict=np.full(number, VerdictCode.ABSENT, dtype=np.int8),
        regime=np.full(number, Regime.FINITE, dtype=np.int8),
        total=np.full(number, NO_VALUE),
        leading=np.full(number, NO_VALUE),
        states=states,
        counts=np.empty((number, 0), dtype=np.int16),
        blocks=[UNIFORM, *(coupled_blocks(problem, truncation) if truncation else [])],
        truncation=truncation,
        where=where,
    )
    if truncation:
        with suppress(Refusal):
            error = max(coupling_error(replace(problem, values=values[p].copy()), truncation) for p in present[[0, -1]])
            if error > _KERNEL_ACCURACY:
                found.note(f"The kernel's integrals are good only to {error:.0e}: it is very narrow, or singular.")
    laws = conservation_laws(problem, varied)
    entries = len(linearisation.entries) * max(len(block) for block in found.blocks) ** 2
    room, pieces = max(_LARGEST_COUNTS // max(number, 1), 3), []
    for run in _runs(len(present), int(np.clip(2**20 // entries, 2, _LARGEST_BATCH)), work):
        points = present[run]
        waves = None if wavenumbers is None else wavenumbers[points]
        batch = batch_of(problem, laws, values[points], linearisation(states[points], values[points]), waves)
        kept, cutoffs = _admit(found, points, batch, has_modes)
        if len(kept):
            counts = _fill(found, points[kept], batch.at(kept), cutoffs, leaders, work)
            pieces.append((points[kept], counts[:room].clip(NO_VALUE, 2**15 - 1).astype(np.int16)))
            if len(counts) > room:
                name = problem.model.domain.mode_name(room, grouped=True)
                found.note(f"Modes from {name} up are counted, but there are too many cells to keep them apart.")
    # At one point alone a term may be tiny because its parameter passes zero there.
    marginal = np.flatnonzero(found.verdict == VerdictCode.MARGINAL)
    probes = [present[0], marginal[len(marginal) // 2], present[-1]] if len(marginal) else []
    if probes and all(swamping_error(replace(problem, values=values[p].copy()), states[p]) for p in probes):
        found.note("Fast terms cancel, so a root may be called marginal only because rounding hides its sign.")
    if not truncation:
        found.blocks = [(mode,) for mode in range(max((len(counts) for _, counts in pieces), default=1))]
    by_block = np.zeros((len(found.blocks), number), dtype=np.int16)
    for points, counts in pieces:
        by_block[: len(counts), points] = counts
    by_block[:, found.total == NO_VALUE] = NO_VALUE
    found.counts = by_block.T
    return found
