"""The functions S_n^k(τ) = τω − θ − 2kπ of Beretta and Kuang (2002), along a delay.

They are drawn for comparison with a derivation by hand. The Hopf points are found without them, and are their zeros.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.scan.growth import sampled_vertices
from hopfscope.analyses.scan.schema import ScanResult, SwitchingFunction
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.chebyshev_branch import ChebyshevBranch
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.roots.frequencies import crossing_intervals
from hopfscope.roots.phases import Phases, phases
from hopfscope.roots.transfer_function import TransferFunction
from hopfscope.spectrum.blocks import Block, strongest_mode

_MOST_FUNCTIONS = 120
"""Those with the lowest k are kept, since their zeros come first."""
_SAMPLING, _COUPLED_SAMPLING = (48, 7), (10, 1)
"""The number of samples, and how often a step between two may be halved. Coupled modes cost far more."""


class _Frequency(NamedTuple):
    """The characteristic equation of the mode holds at λ = iω with e^(−iθ) in place of e^(−iωτ)."""

    omega: float
    theta: float
    mode: int

    def continues(self, earlier: "_Frequency") -> bool:
        """Whether the two can be samples of one function, which is cut where θ passes 0."""
        return abs(self.theta - earlier.theta) < np.pi and self.mode == earlier.mode


_Finder = Callable[[float], list[_Frequency]]
"""From a position to the frequencies there, the highest first."""
_Samples = list[tuple[float, _Frequency]]
"""One function ω(τ) at rising positions."""


def _frequencies(transfer: TransferFunction, block: Block, work: Work) -> Iterator[_Frequency]:
    for interval in crossing_intervals(transfer, work)[::-1] if np.isfinite(transfer.matrices).all() else ():
        omega = interval.low
        gain = transfer.gains(np.array(omega), np.zeros(()))[interval.rank]
        mode = int(strongest_mode(block, transfer.null_vector(omega, 0.0, gain))) if len(block) > 1 else block[0]
        yield _Frequency(omega, float(np.angle(gain) % (2 * np.pi)), mode)


def _finder(branch: ChebyshevBranch, block: Block, turning: Phases, work: Work) -> _Finder:
    """If the coefficients do not depend on the delay, the finder computes the frequencies only once."""
    family = branch.family
    everywhere, _ = family.matrices(branch.outputs[:, ::4], block)

    @cache
    def at(position: float) -> list[_Frequency]:
        matrices, _ = family.matrices(family.outputs(branch.at(position)), block)
        return list(_frequencies(TransferFunction(matrices, turning, family.problem.model.mass), block, work))

    return (lambda _: at(0.5)) if np.allclose(everywhere, everywhere[0, 0], rtol=NEGLIGIBLE, atol=0) else at


def _refined(find: _Finder, a: float, b: float, halvings: int) -> Iterator[float]:
    """Positions in (a, b] that crowd where a frequency appears or vanishes, and where θ passes 0."""
    if halvings and not (len(find(a)) == len(find(b)) and all(map(_Frequency.continues, find(b), find(a)))):
        yield from _refined(find, a, (a + b) / 2, halvings - 1)
        yield from _refined(find, (a + b) / 2, b, halvings - 1)
    else:
        yield b


def _partners(frequencies: list[_Frequency], running: list[_Samples]) -> dict[int, _Samples]:
    """The function that each frequency may continue: in order if they are equally many, else the mutually nearest."""
    if len(frequencies) == len(running):
        return dict(enumerate(running))
    gaps = np.abs(
        np.subtract.outer([each.omega for each in frequencies], [samples[-1][1].omega for samples in running])
    )
    return {i: running[j] for i, j in enumerate(gaps.argmin(axis=1) if gaps.size else ()) if gaps[:, j].argmin() == i}


def _linked(find: _Finder, positions: list[float]) -> list[_Samples]:
    """The frequencies at these positions, linked into functions."""
    functions: list[_Samples] = []
    running: list[_Samples] = []
    for position in positions:
        partners, running = _partners(find(position), running), []
        for i, frequency in enumerate(find(position)):
            if i not in partners or not frequency.continues(partners[i][-1][1]):
                partners[i] = []
                functions.append(partners[i])
            partners[i].append((position, frequency))
            running.append(partners[i])
    return [samples for samples in functions if len(samples) > 1]


def _windings(branch: ChebyshevBranch, samples: _Samples, number: int, unit: float) -> Iterator[SwitchingFunction]:
    """The S_n^k of one function ω(τ), for each k up to the first without a zero."""
    positions, frequencies = zip(*samples, strict=True)
    value, mode = branch.family.value(0, branch.at(positions)[:, 0]), frequencies[0].mode
    omega, theta, _ = np.array(frequencies).T.copy()
    s = unit * value * omega - theta
    for k in range(min(int(s.max() // (2 * np.pi)) + 2, _MOST_FUNCTIONS)):
        yield SwitchingFunction(mode=mode, winding=k, branch=number, value=value, omega=omega, s=s - 2 * np.pi * k)


def switching_functions(
    branch: ChebyshevBranch, positions: Floats, result: ScanResult, blocks: list[Block], work: Work
) -> list[SwitchingFunction]:
    """The functions of these blocks, where `positions` are those of the result's vertices.

    There are none unless the delays that change are whole multiples of one delay that is linear in the parameter.
    """
    linked: list[_Samples] = []
    try:
        turning = phases(branch.family.problem, branch.family.names)
        for done, block in enumerate(blocks if turning.unit else ()):
            work.report(done / len(blocks), "Beretta–Kuang functions")
            number, halvings = _SAMPLING if len(block) == 1 else _COUPLED_SAMPLING
            find, coarse = _finder(branch, block, turning, work), positions[sampled_vertices(result, block, number)]
            fine = (position for a, b in pairwise(coarse) for position in _refined(find, a, b, halvings))
            linked += _linked(find, [coarse[0], *fine])
    except Refusal:
        work.check()
        return []
    linked.sort(key=lambda samples: samples[0][1].mode)
    functions = [
        function
        for _, of_one_mode in groupby(linked, key=lambda samples: samples[0][1].mode)
        for number, samples in enumerate(of_one_mode)
        for function in _windings(branch, samples, number, turning.unit or 1.0)
    ]
    lowest = sorted(functions, key=lambda function: function.winding)[:_MOST_FUNCTIONS]
    return sorted(lowest, key=lambda function: (function.mode, function.branch, function.winding))
