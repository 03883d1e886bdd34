"""The domain of a model without space."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.domain import Domain, ModeProduct


class Point(Domain):
    """A well-mixed vessel. It has only the constant mode 0, its extent is 1, and it lies at x = 0."""

    kind = "point"
    dimension = 0
    size_names = ()

    @property
    def unit_wavenumber(self) -> Any:
        return 1 / self.extent

    def relative_wavenumber(self, mode: Any) -> Any:
        return 0.0 * mode

    def mode_with(self, relative_wavenumber: Any) -> Any:
        return 0.0 * relative_wavenumber

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        return np.full(np.broadcast(mode, x).shape, float(order == 0))

    def mean_square(self, mode: Any) -> Any:
        return np.ones(np.shape(mode))

    def mirror_sign(self, mode: Any) -> Any:
        return np.ones(np.shape(mode), dtype=np.int64)

    def product(self, factors: Sequence[Integers]) -> ModeProduct:
        modes = np.zeros((1, *np.broadcast(*factors).shape), dtype=np.int64)
        return ModeProduct(modes, 1.0, [np.stack([modes + 1 + 0j, modes, modes])] * len(factors))

    def symmetry_of(self, modes: Any) -> int:
        return 0

    def has_symmetry(self, mode: Any, symmetry: int) -> Any:
        return np.asarray(mode) == 0

    def mode_text(self, mode: int, digits: int = 16) -> str:
        return ""

    def grid_size(self, wanted: int) -> int:
        return 1

    def centres(self, cells: int) -> Floats:
        return np.zeros(cells)

    def points(self, count: int) -> Floats:
        return np.zeros(count)
