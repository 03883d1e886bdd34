"""The frequencies at which some value of the chosen delays puts a root of some mode on the imaginary axis."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import COINCIDENT, DIFFERENCE_STEP, NEGLIGIBLE
from hopfscope.roots.frequencies import crossing_intervals, refined_end
from hopfscope.roots.instant import matrix_with_mass
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.roots.phases import Phases
from hopfscope.roots.transfer_function import TransferFunction
from hopfscope.spectrum.blocks import Block, coupled_blocks, strongest_mode
from hopfscope.spectrum.comparison import HIGHEST_MODE
from hopfscope.spectrum.coupled import CoupledSpectrum, truncation_for
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.modes import ladder_of_modes
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.spectrum import Spectrum

_OF_INFINITELY_MANY = 30
"""This many modes are searched if infinitely many may cross."""
_UNIT_MODULUS = 1e-7
"""At a computed crossing frequency, a gain within this of modulus 1 is one that crosses. There may be several."""
_STEPS_TO_RULE_OUT = 2000
"""A mode is searched if the count that would rule it out takes more steps than this."""
_SHORT_PHASES = (0.0113, 0.0171)
"""Short and unrelated values for the chosen delays, in units of the fastest rate."""
_PAST_A_PERIOD = 1.137
"""The check of a count goes this factor past the second critical delay of each series, so as not to land on one."""
_LONGEST_CHECK = 200
"""It stops where the delay turns the highest frequency by this many radians, since a count slows with the delay."""


class DelaySeries(NamedTuple):
    """iω is a root where the delay is first + j·period, and there the number of unstable roots changes by `change`."""

    omega: float
    first: float
    period: float
    change: int


@dataclass
class CrossingSet:
    """The intervals of crossing frequencies of each mode and, if one delay is chosen, its critical values."""

    intervals: dict[int, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    series: dict[int, list[DelaySeries]] = field(default_factory=lambda: defaultdict(list))
    doubts: list[str] = field(default_factory=list)
    stable_without_delay: bool = False
    stable_for_all_delays: bool = False

    @property
    def modes(self) -> list[int]:
        """The modes that can cross."""
        return [mode for mode, intervals in self.intervals.items() if intervals]


def _critical_delays(transfer: TransferFunction, omega: float, unit: float) -> list[DelaySeries]:
    """The values (arg w + 2πj)/(ω·unit) for each gain w with |w| = 1. A root moves right if |w| falls as ω rises."""
    below, gains, above = transfer.gains(omega * (1 + DIFFERENCE_STEP * np.array([-1, 0, 1])), np.zeros(1))
    series = []
    for gain in gains[np.abs(np.abs(gains) - 1) < _UNIT_MODULUS]:
        before, after = (abs(near[np.argmin(np.abs(near - gain))]) for near in (below, above))
        angle, period = np.angle(gain), 2 * np.pi / (omega * unit)
        first = (angle / (2 * np.pi) % 1 if abs(angle) > NEGLIGIBLE else 0.0) * period
        series.append(DelaySeries(omega, first, period, 2 * int(np.sign(before - after))))
    return sorted(series, key=lambda entry: entry.first)


@dataclass(frozen=True)
class _Search:
    spectrum: Spectrum
    """The spectrum with the chosen delays at short positive values."""
    phases: Phases
    work: Work
    found: CrossingSet = field(default_factory=CrossingSet)

    def _transfer(self, block: Block) -> TransferFunction:
        return TransferFunction(self.spectrum.matrix(block, deflate=False).matrices, self.phases, self.spectrum.mass)

    def _cannot_cross(self, matrices: Floats, spread: Floats | float = 0.0) -> bool:
        """Whether Rouché's theorem excludes a crossing for all matrices within `spread`, whatever the chosen delays."""
        moving = self.phases.moving
        held = matrix_with_mass(matrices[~moving], self.spectrum.delays.only(~moving), self.spectrum.mass)
        return held.count_around(spread + np.abs(matrices[moving]).sum(axis=0), _STEPS_TO_RULE_OUT) is not None

    def _candidates(self, first: int, last: int) -> Iterator[int]:
        """The modes in a range that cannot be ruled out, in ascending order."""
        domain, (reactions, diffusion) = self.spectrum.problem.domain, self.spectrum.coefficients[:2]
        if not domain.has_space or first > last:
            return
        if self.spectrum.linearisation.has_symbols:
            yield from self._candidates_on_a_ring(last)
            return
        low, high = domain.eigenvalue(first - (first > domain.last_mode)), domain.eigenvalue(last)
        spread = (high - low) / 2 * np.abs(diffusion).sum(axis=0)
        if self._cannot_cross(reactions - (low + high) / 2 * diffusion, spread):
            return
        if first == last:
            yield first
            return
        middle = min(int(np.sqrt(first * last)), last - 1)
        yield from self._candidates(first, middle)
        yield from self._candidates(middle + 1, last)

    def _candidates_on_a_ring(self, last: int) -> Iterator[int]:
        """The same from mode 1 up, where the modes are not A − μD. Of the finest ones a sample is tried."""
        modes, before = ladder_of_modes(last, SPECTRUM_LIMITS.unstable_mode), 0
        for mode in modes.tolist():
            self.work.check()
            if not self._cannot_cross(self.spectrum.matrix((mode,), deflate=False).matrices):
                yield from range(before + 1, mode + 1)
            before = mode

    def _record(self, mode: int, transfer: TransferFunction, low: float, high: float) -> None:
        self.found.intervals[mode].append((low, high))
        is_known = any(abs(entry.omega - low) <= COINCIDENT * low for entry in self.found.series[mode])
        if self.phases.unit and not is_known:
            self.found.series[mode] += _critical_delays(transfer, low, self.phases.unit)

    def _check_count(self, mode: int) -> None:
        """The crossings must explain the change in the certified count between no delay and a long one."""
        series, phases, spectrum = self.found.series[mode], self.phases, self.spectrum
        bound = spectrum.matrix((mode,)).frequency_bound()
        if not phases.unit or not bound or phases.offsets.min() < 0:
            return
        second = max((entry.first + entry.period for entry in series), default=np.inf)
        far = min(_PAST_A_PERIOD * second, _LONGEST_CHECK / phases.unit / bound)
        ends = (phases.held.with_lengths(phases.offsets + end * phases.unit * phases.powers[:, 0]) for end in (0, far))
        before, after = (spectrum_of(spectrum.problem, spectrum.state, delays=d).matrix((mode,)).count() for d in ends)
        explained = sum(entry.change * np.ceil(max(far - entry.first, 0) / entry.period) for entry in series)
        if before is not None and after is not None and after - before != explained:
            name = spectrum.problem.domain.mode_name(mode)
            doubt = f"The crossings of mode {name} do not explain its count of roots: one may be missing."
            self.found.doubts.append(doubt)

    def add_mode(self, mode: int) -> None:
        transfer = self._transfer((mode,))
        for low, high, _ in crossing_intervals(transfer, self.work):
            self._record(mode, transfer, low, high)
        self._check_count(mode)

    def add_separate_modes(self) -> None:
        """Search each mode above 0 that cannot be ruled out. If the mode past the cut-off crosses, all may."""
        spectrum, domain = self.spectrum, self.spectrum.problem.domain
        is_endless = spectrum.regime != Regime.FINITE or bool(
            domain.has_space and crossing_intervals(self._transfer((spectrum.cutoff + 1,)), self.work)
        )
        most = _OF_INFINITELY_MANY if is_endless else SPECTRUM_LIMITS.crossing_modes
        modes = list(islice(self._candidates(1, HIGHEST_MODE if is_endless else spectrum.cutoff), most + 1))
        searched = [mode for mode in modes[:most] if mode <= domain.last_mode]
        if len(modes) > len(searched):
            most = most if len(searched) == most else domain.last_mode
            name = domain.mode_name(min(modes[len(searched)], domain.last_mode), grouped=True)
            cause = "there may be infinitely many" if is_endless else f"the limit is {most:,} modes"
            self.found.doubts.append(f"Modes from {name} up may cross too, and were not searched: {cause}.")
        for done, mode in enumerate(searched):
            self.work.report(done / len(searched))
            self.add_mode(mode)

    def add_coupled_modes(self, most_modes: int) -> None:
        """Search the blocks that hold the modes which could cross on their own, and refine with many more modes."""
        problem, most = self.spectrum.problem, most_modes // 4
        waves = self.spectrum.waves(problem.domain.wavenumber(np.arange(1.0, 4 * most)))
        suspects = [mode for mode, wave in enumerate(waves, 1) if not self._cannot_cross(wave.matrices)]
        truncation = truncation_for(max(suspects, default=0))
        if truncation > most:
            truncation = most
            doubt = f"Modes near {most} and above may cross too: they are past the limit on coupled modes."
            self.found.doubts.append(doubt)
        longer_blocks = coupled_blocks(problem, min(max(64, 3 * truncation), 4 * most))
        for block, longer in zip(coupled_blocks(problem, truncation), longer_blocks, strict=True):
            transfer = self._transfer(longer)
            for low, high, rank in crossing_intervals(self._transfer(block), self.work):
                self.work.check()
                top = refined_end(transfer, high, rank)
                excess, angles = transfer.envelopes(np.array([top]))
                angle = angles[0, rank, np.abs(excess[0, rank]).argmin()]
                vector = transfer.null_vector(top, angle, transfer.gains(np.array(top), angle)[rank])
                bottom = top if low == high else refined_end(transfer, low, rank)
                self._record(int(strongest_mode(longer, vector)), transfer, bottom, top)


def _is_stable(spectrum: Spectrum, work: Work) -> bool:
    if spectrum.regime != Regime.FINITE:
        return False
    counts, on_axis = spectrum.counts(work)
    return not counts.any() and not on_axis


def find_crossings(problem: Problem, state: Floats, phases: Phases, work: Work) -> CrossingSet:
    """The ω > 0 with det Δ(iω) = 0 for some value of the free phases, while the coefficients are held as they are."""
    undelayed = spectrum_of(problem, state, delays=phases.held.with_lengths(phases.offsets.clip(0)))
    rate = np.abs(np.diagonal(undelayed.coefficients[0], axis1=1, axis2=2)).max() or 1.0
    short = undelayed.delays.lengths + phases.powers @ _SHORT_PHASES[: phases.powers.shape[1]] / rate
    spectrum = spectrum_of(problem, state, delays=phases.held.with_lengths(short))
    search = _Search(spectrum, phases, work)
    search.add_mode(0)
    if isinstance(spectrum, CoupledSpectrum):
        search.add_coupled_modes(spectrum.most_modes)
    else:
        search.add_separate_modes()
    found = search.found
    found.stable_without_delay = _is_stable(undelayed, work)
    found.stable_for_all_delays = found.stable_without_delay and not found.modes and spectrum.regime == Regime.FINITE
    return found
