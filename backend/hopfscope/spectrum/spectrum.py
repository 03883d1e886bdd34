"""The linear problem at one constant steady state, on the modal path, where each mode has a matrix of its own."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.instant import undetermined
from hopfscope.models.laws import Laws, conservation_laws
from hopfscope.models.linearisation import LinearTerms, cleaned, linearise
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ROUNDING
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.counting import too_long
from hopfscope.roots.instant import matrix_with_mass
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.spectrum.batch import Batch
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block, block_amplitudes, block_laws, block_width, strongest_mode
from hopfscope.spectrum.high_modes import HighModes, Regime
from hopfscope.spectrum.instant_block import block_determinants
from hopfscope.spectrum.operators import block_matrices, operator_matrices, wave_operators
from hopfscope.spectrum.ring_batch import batch_of

_CLEARLY_SIMPLE = 1e-2
"""A root whose estimated error is below this fraction of its real part is surely off the axis."""
_LONGEST_WAVE = 1e-8
"""Where an equation leaves a constant free, this fraction of the unit wave number stands for the longest waves."""
_STEPS_PAST_A_ROOT = 100_000
"""A count that needs more steps than this is taken to have met a multiple root on its line."""


@lru_cache(maxsize=32)
def _with_magnitudes(model: Model) -> Tape:
    entries = linearise(model).entries
    return compile_tape([*entries, *magnitudes(entries)], [], [*model.state_keys, *model.parameters])


def _coefficients(problem: Problem, state: Floats) -> tuple[Floats, Floats]:
    """C[operator, delay, row, column], with zero for what is only rounding, and the magnitudes of its entries."""
    tape = _with_magnitudes(problem.model)
    entries, sizes = tape.point_registers(np.concatenate([state, problem.values]))[tape.outputs].reshape(2, -1)
    if not np.isfinite(entries).all():
        raise Refusal(
            f"The equations are not differentiable at the steady state {problem.model.state_text(state)}, "
            "so it has no linearisation. Choose another state with `equilibrium`, or simulate from near it."
        )
    shape = linearise(problem.model).shape
    return cleaned(entries, sizes).reshape(shape), sizes.reshape(shape)


class Spectrum:
    """The roots of a steady state, block by block. Make one with `spectrum_of`, which chooses the path."""

    def __init__(self, problem: Problem, state: Floats, varied: Sequence[int], delays: Delays) -> None:
        self.problem, self.state, self.delays = problem, state, delays
        self.linearisation = linearise(problem.model)
        self.coefficients, self.magnitudes = _coefficients(problem, state)
        self.laws, self.mass = conservation_laws(problem, varied), problem.model.mass
        if problem.model.has_instants:
            (signs,), modes = block_determinants(self.linearisation, self._terms)
            if not signs.all():
                mode = f" in mode {problem.domain.mode_name(int(modes[signs == 0][0]))}" * problem.domain.has_space
                raise Refusal(undetermined(problem.model, f"at the state {problem.model.state_text(state)}{mode}"))

    @cached_property
    def _terms(self) -> LinearTerms:
        domain = self.problem.domain
        return LinearTerms(
            self.coefficients[None], self.delays.at(None), domain.with_sizes(np.array(domain.sizes)[:, None])
        )

    def _batch(self, laws: Laws, terms: LinearTerms) -> Batch:
        return batch_of(self.problem, laws, self.problem.values[None], terms)

    @cached_property
    def _high_modes(self) -> HighModes:
        return self._batch(self.laws, self._terms).high_modes()

    @property
    def regime(self) -> Regime:
        return Regime(self._high_modes.regimes[0])

    @property
    def cutoff(self) -> int:
        """If the regime is `FINITE`, no mode above this one grows."""
        return int(self._high_modes.cutoffs[0])

    @property
    def truncation(self) -> int:
        """The highest mode that is kept coupled to others."""
        return 0

    def blocks(self) -> list[Block]:
        """Every block that can hold an unstable root."""
        return [(mode,) for mode in range(self.cutoff + 1)]

    def blocks_of(self, modes: Sequence[int]) -> list[Block]:
        """Blocks that hold all of these modes."""
        return [(mode,) for mode in modes]

    def _matrices(self, block: Block) -> Floats:
        if block == UNIFORM or self.linearisation.has_symbols:
            return block_matrices(self.coefficients, operator_matrices(self.problem, block))
        return self.coefficients[0] - self.problem.domain.eigenvalue(block[0]) * self.coefficients[1]

    def _deflated(self, matrices: Floats, block: Block) -> CharacteristicMatrix:
        laws = block_laws(self.laws, block, self.problem.values, matrices.shape[-1] // len(self.state))
        return matrix_with_mass(matrices, self.delays, self.mass).deflated(*laws)

    def matrix(self, block: Block, deflate: bool = True) -> CharacteristicMatrix:
        """The characteristic matrix of a block, by default without its permanent zero roots."""
        matrices = self._matrices(block)
        return self._deflated(matrices, block) if deflate else matrix_with_mass(matrices, self.delays, self.mass)

    def waves(self, wavenumbers: Floats) -> list[CharacteristicMatrix]:
        """The characteristic matrices of plane waves far from the boundary. A constant has one component."""
        if self.problem.model.gauges:
            wavenumbers = np.maximum(wavenumbers, _LONGEST_WAVE * self.problem.domain.unit_wavenumber)
        matrices, count = block_matrices(self.coefficients, wave_operators(self.problem, wavenumbers)), len(self.state)
        pairs = zip(wavenumbers, matrices, strict=True)
        return [self._deflated(own if q else own[:, :count, :count].copy(), WAVE) for q, own in pairs]

    def counts(self, work: Work) -> tuple[np.ndarray, bool]:
        """The certified count of each block up to the last unstable one, and whether a root is on the axis."""
        batch = self._batch(self.laws, self._terms)
        coupled = self.blocks()[1:] if self.truncation else []
        (counts, marginal, beyond), _ = batch.count(np.array([self.cutoff]), coupled, work)
        if beyond[0]:
            SPECTRUM_LIMITS.require("unstable_mode", np.inf, "The band of unstable modes")
        if (counts < 0).any():
            raise too_long()
        return counts[:, 0], bool(marginal[0])

    def modes_ahead(self, shift: float, work: Work) -> np.ndarray | None:
        """The modes above 0 with a root to the right of Re λ = shift, or None if they are too many to tell."""
        if not shift > self.delays.abscissa:
            return None
        # A kernel that changes its kind when λ is shifted is still bounded as before, which gives the cut-off.
        tilted = self.delays.tilted(shift)
        delays = (self.delays if tilted is None else tilted).at(None)
        with np.errstate(over="ignore", invalid="ignore"):
            shifted = self._terms.coefficients * self.delays.transforms(shift).real[:, None, None]
        shifted[0, 0, 0] -= shift * np.diag(self.mass)
        batch = self._batch(Laws(self.problem.model), self._terms._replace(coefficients=shifted, delays=delays))
        regimes, cutoffs = batch.high_modes()
        if regimes[0] != Regime.FINITE:
            return None
        if tilted is None:
            return self._modes_ahead_in_turn(shift, int(cutoffs[0]), work)
        counts, _, beyond = batch.count_modes(1, cutoffs, work)
        return None if beyond[0] else 1 + np.flatnonzero(counts[:, 0])

    def _modes_ahead_in_turn(self, shift: float, cutoff: int, work: Work) -> np.ndarray | None:
        if cutoff > SPECTRUM_LIMITS.unstable_mode or self.matrix((cutoff + 1,)).count(shift) != 0:
            return None
        ahead = []
        for mode in range(1, cutoff + 1):
            work.check()
            ahead += [mode] * (self.matrix((mode,)).count(shift) != 0)
        return np.array(ahead, dtype=np.int64)

    def eigenfunction(self, block: Block, root: complex) -> tuple[Block, Complexes]:
        """The modes in the eigenfunction of a root of `block`, and their amplitudes[mode, species]."""
        return block, block_amplitudes(self.problem.domain, block, self.matrix(block).null_vector(root))[0]

    def speed(self, block: Block, root: complex) -> float | None:
        """How fast the crests of the root's wave move toward rising x, if waves drift."""
        domain = self.problem.domain
        if block_width(domain, block) == len(block):
            return None
        way = block_amplitudes(domain, block, self.matrix(block).null_vector(root))[1]
        return float(way * root.imag / domain.wavenumber(block[0])) + 0.0

    def strongest_mode(self, block: Block, root: complex) -> int:
        """The mode of `block` with the largest amplitude in the root's eigenfunction."""
        return block[0] if len(block) == 1 else int(strongest_mode(block, self.matrix(block).null_vector(root)))

    def rounding_error(self, block: Block, root: complex) -> float:
        """How far rounding may have moved a root near the axis. It is at least the real part if that may be zero.

        The estimate ε·|p|·|Δ|·|q| is of first order, and far too large at a multiple root. Where it reaches the axis,
        a certified count of all the matrices within rounding of this one decides whether a root can.
        """
        sizes, operators = np.nan_to_num(self.magnitudes, posinf=0.0), np.abs(operator_matrices(self.problem, block))
        spread = ROUNDING * block_matrices(sizes, operators).sum(axis=0)
        matrix, distance = self.matrix(block), abs(root.real)
        right, left = matrix.null_vectors(root)
        estimate = float(np.abs(left) @ spread @ np.abs(right))
        if estimate < _CLEARLY_SIMPLE * distance:
            return estimate
        if matrix.count_around(spread, _STEPS_PAST_A_ROOT, max(root.real / 2, 0.0)) is not None:
            return float(np.fmin(estimate, distance / 2))
        return float(np.fmin(max(estimate, distance), max(2 * distance, np.sqrt(ROUNDING))))
