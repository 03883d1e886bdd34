"""The gains of the delayed loop of one block at a frequency.

Write Δ(iω) = E − Σ_m B_m z^m in the last free phase z. It is singular where w = 1/z is an eigenvalue of the block
companion matrix of the E⁻¹B_m. So iω is a root for some delay exactly if one of these gains w has |w| = 1, whatever
the power to which the delay enters the determinant. With two free phases the gains depend on the first one, θ, too.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.numerics.dense import null_vectors
from hopfscope.roots.assembly import assemble_with
from hopfscope.roots.phases import Phases

_ANGLES = 32
"""The samples of θ for each turn that a delay makes with it."""
_ZOOMS, _ZOOM = 9, np.linspace(-1, 1, 9)
"""An extreme over θ is refined this often on this grid, each time four times finer, which leaves it good to 1e-12."""
_OFF_THE_AXIS = 1e-15
"""A nudge to the right by this fraction, far below any tolerance, keeps E regular at an undamped frequency."""
_NEAR_MODULUS_ONE = 0.02
"""An extreme whose excess is sampled within this of zero is always refined, since it may change its sign."""


@dataclass(frozen=True, eq=False)
class TransferFunction:
    matrices: Floats
    phases: Phases
    mass: Floats = field(default_factory=lambda: np.ones(1))
    """The diagonal of the mass matrix, which a block of several modes repeats."""

    @property
    def _masses(self) -> Floats:
        return np.resize(self.mass, self.matrices.shape[1])

    @property
    def has_angle(self) -> bool:
        return self.phases.powers.shape[1] == 2

    @cached_property
    def _fed_back(self) -> np.ndarray:
        """The unknowns that z acts on. The other gains are zero."""
        used = np.flatnonzero(self.matrices[self.phases.powers[:, -1] > 0].any(axis=(0, 1)))
        return used if len(used) else np.zeros(1, dtype=np.int64)

    def _transforms(self, omega: Floats, angle: Floats) -> Complexes:
        """The transforms of the delays at iω, where the first free phase is θ and the last is left out."""
        held = self.phases.held.transforms(1j * omega)
        return held * np.exp(-1j * angle[..., None] * self.phases.powers[:, 0]) if self.has_angle else held

    def gains(self, omega: Floats, angle: Floats) -> Complexes:
        """gains[..., index], the largest first."""
        omega, angle = np.broadcast_arrays(omega, angle)
        transforms, powers, used = self._transforms(omega, angle), self.phases.powers[:, -1], self._fed_back
        degree = powers.max()
        delayed = [
            np.tensordot(transforms * (powers == m), self.matrices[..., used], axes=1) for m in range(1, degree + 1)
        ]
        held = assemble_with(self.matrices, transforms * (powers == 0), (1j + _OFF_THE_AXIS) * omega, self._masses)
        companion = np.zeros((*omega.shape, degree * len(used), degree * len(used)), dtype=np.complex128)
        companion += np.eye(degree * len(used), k=-len(used))
        companion[..., : len(used), :] = np.linalg.solve(held, np.concatenate(delayed, axis=-1))[..., used, :]
        gains: np.ndarray = companion[..., 0] if companion.shape[-1] == 1 else np.linalg.eigvals(companion)
        return np.take_along_axis(gains, np.argsort(-np.abs(gains), axis=-1), axis=-1)

    def _excess(self, omega: Floats, angle: Floats) -> Floats:
        """(|w| − 1)/(|w| + 1): bounded, continuous, and zero where a root can lie on the axis."""
        return 1 - 2 / (np.abs(self.gains(omega, angle)) + 1)

    def envelopes(self, omega: Floats) -> tuple[Floats, Floats]:
        """excess[frequency, index, (least, greatest)] over θ, and the θ at which each is reached."""
        if not self.has_angle:
            excess = self._excess(omega, np.zeros(1))[..., None]
            return excess, np.zeros_like(excess)
        grid = np.linspace(0, 2 * np.pi, _ANGLES * self.phases.powers[:, 0].max(), endpoint=False)
        sampled = self._excess(omega[:, None], grid)
        excess = np.stack([sampled.min(axis=1), sampled.max(axis=1)], axis=-1)
        angles = grid[np.stack([sampled.argmin(axis=1), sampled.argmax(axis=1)], axis=-1)]
        # Refining moves an extreme outward, so only one that is near zero or short of it can change its sign.
        outward = excess * [-1, 1]
        place = np.nonzero((outward < _NEAR_MODULUS_ONE) & (outward > -_NEAR_MODULUS_ONE - 3 * np.diff(excess)))
        frequency, index, side = place
        rows, best, width = np.arange(len(index)), angles[place], grid[1]
        for _ in range(_ZOOMS if len(index) else 0):
            trials = best[:, None] + width * _ZOOM
            values = self._excess(omega[frequency, None], trials)[rows, :, index]
            chosen = (values * (2 * side[:, None] - 1)).argmax(axis=1)
            best, width, excess[place] = trials[rows, chosen], width / 4, values[rows, chosen]
        angles[place] = best
        return excess, angles

    def null_vector(self, omega: float, angle: float, gain: complex) -> np.ndarray:
        transforms = self._transforms(np.array(omega), np.array(angle)) / gain ** self.phases.powers[:, -1]
        return null_vectors(assemble_with(self.matrices, transforms, 1j * omega, self._masses))
