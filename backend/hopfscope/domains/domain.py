"""What the engine asks of a spatial domain, whatever its shape."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.numerics.tolerances import NEGLIGIBLE

ModeLabel: TypeAlias = int | tuple[int, int]
"""What a user calls a mode: a number in one dimension, and a pair in two."""
COORDINATE_TEXTS = ("x", r"\y")
"""The coordinates in an initial value that is written for the user. A plain y could be a parameter of the model."""


class ModeProduct(NamedTuple):
    """A multilinear function F of some modes and of their derivatives in space, expanded in the modes.

    F = weight·Σ_term F(derivatives[0][:, term], derivatives[1][:, term], …)·φ_modes[term], provided that F is
    unchanged by a reflection. In each term the derivatives of a mode are replaced by numbers.
    """

    modes: Integers
    """modes[term, ...], in which a mode may occur more than once."""
    weight: float
    derivatives: list[Complexes]
    """For each factor, the numbers [order, term, ...] that stand for its derivatives of the orders 0, 1 and 2."""


@dataclass(frozen=True, init=False)
class Domain(ABC):
    """A region with its boundary conditions, seen through its modes: the functions with −∇²φ_k = μ_k·φ_k.

    The engine knows a mode by its index k = 0, 1, 2, …, and a user knows it by its label.
    The wave number √μ_k is the product of a unit, which depends on the sizes alone, and of a relative wave number,
    which rises with the index. With two sizes that product is a lower bound, as `PlanarDomain` explains. Methods that
    take a mode also take an array of modes, except those that give a label or a text.
    """

    sizes: tuple[Any, ...]
    """They are expressions in a `Model`, numbers in a `Problem`, and arrays over the points in `LinearTerms`."""
    proportions: tuple[float, ...]
    """The ratios of the further sizes to the first at which the modes are put in order. By default they are 1."""
    origin: Any
    """The left end, so that x runs over (origin, origin + extent). Modes, `centres` and `points` start from there."""

    kind: ClassVar[str] = ""
    """What the domain is called in an answer."""
    dimension: ClassVar[int] = 1
    size_names: ClassVar[tuple[str, ...]] = ("length",)
    """The fields of `[domain]` that hold the sizes."""
    latex: ClassVar[str] = ""
    """The region in LaTeX, with a place {} for each size or far end, and perhaps one for the {origin}."""
    sides_latex: ClassVar[str] = ""
    """The words after that, where a model gives no boundary conditions."""
    caption: ClassVar[str] = ""
    """Both in plain words."""
    side_names: ClassVar[tuple[str, ...]] = ()
    """The parts of the boundary, as `[boundary]` calls them."""
    is_periodic: ClassVar[bool] = False
    has_constant_mode: ClassVar[bool] = True
    """Whether mode 0 is the constant, so that a zero root of it makes the steady equations singular."""
    components: ClassVar[int] = 1
    """How many eigenfunctions of a mode above 0 are held in one characteristic matrix."""
    eigenvalue_latex: ClassVar[str] = ""
    """The formula for μ_k in LaTeX, if there is one."""
    last_mode: ClassVar[int] = 2**62
    """Each index past this one is a sample, which also stands for the modes between it and the index before."""

    def __init__(self, *sizes: Any, proportions: tuple[float, ...] = (), origin: Any = 0.0) -> None:
        object.__setattr__(self, "origin", origin)
        object.__setattr__(self, "sizes", sizes)
        object.__setattr__(self, "proportions", proportions or (1.0,) * (len(sizes) - 1))

    def with_sizes(self, sizes: Iterable[Any], origin: Any = 0.0) -> Self:
        return type(self)(*sizes, proportions=self.proportions, origin=origin)

    @property
    def extent(self) -> Any:
        """The first size."""
        return self.sizes[0]

    @property
    def measure(self) -> Any:
        """The length or the area."""
        return reduce(mul, self.sizes)

    def with_extent(self, extent: Any) -> Self:
        return self.with_sizes([extent, *self.sizes[1:]])

    @property
    def has_space(self) -> bool:
        return self.dimension > 0

    def label(self, mode: int) -> ModeLabel:
        return mode

    def index(self, label: ModeLabel) -> int:
        """The inverse of `label`."""
        if isinstance(label, tuple):
            raise Refusal(f"A mode of this model is one whole number, not the pair {label}.")
        return label

    def mode_name(self, mode: int, grouped: bool = False) -> str:
        """The label as it stands in a message. The thousands of a `grouped` number are set apart."""
        label = self.label(mode)
        return f"{label:,}" if grouped and not isinstance(label, tuple) else str(label)

    def multiplicity(self, mode: Any) -> Any:
        """How many eigenfunctions the mode stands for. Each of its roots counts that many times."""
        return np.ones(np.shape(mode), dtype=np.int64)

    def coincident(self, mode: int) -> list[int]:
        """The modes that have the eigenvalue of this one, in order and with itself, at all entries of the sizes."""
        return [mode]

    @property
    @abstractmethod
    def unit_wavenumber(self) -> Any:
        """The wave number of a mode whose relative wave number is 1."""

    @abstractmethod
    def relative_wavenumber(self, mode: Any) -> Any:
        """A function that rises with the index, and is continued to indices that are not whole."""

    @abstractmethod
    def mode_with(self, relative_wavenumber: Any) -> Any:
        """The inverse of `relative_wavenumber`."""

    @property
    def axis_units(self) -> tuple[Any, ...]:
        """A wave number for each size, and inversely proportional to it, such that μ_k = Σ_a unit_a²·square_a(k)."""
        return (self.unit_wavenumber,)

    def axis_squares(self, mode: Any) -> tuple[Any, ...]:
        """The squares in that sum, which do not depend on the sizes."""
        return (self.relative_wavenumber(mode) ** 2,)

    def wavenumber(self, mode: Any) -> Any:
        return self.unit_wavenumber * self.relative_wavenumber(mode)

    def eigenvalue(self, mode: Any) -> Any:
        return self.wavenumber(mode) ** 2

    def mode_at(self, eigenvalue: Any) -> Any:
        """An index, in general not whole, above which every mode has a larger eigenvalue."""
        return self.mode_with(np.sqrt(eigenvalue) / self.unit_wavenumber)

    def dilation(self, mode: Any, changes: Sequence[Any]) -> Any:
        """The relative rate at which the wavelength of a mode grows while the sizes grow at these rates."""
        return changes[0] / self.extent

    # The linear analyses need nothing below. Normal forms need `product`, and kernels, runs and diagrams the rest.

    @property
    def has_product(self) -> bool:
        return type(self).product is not Domain.product

    def product(self, factors: Sequence[Integers]) -> ModeProduct:
        """The expansion of a product of these modes, whose arrays are broadcast against each other and the sizes."""
        raise NotImplementedError

    def eigenfunction(self, mode: Any, x: Any, order: int = 0, *, y: Any = 0.0) -> Any:
        """φ_k at the points (x, y), or its derivative in x of the given order. Its largest value is 1.

        A multiple mode is represented by its cosine. In one dimension y is ignored.
        """
        raise NotImplementedError

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """The least and the greatest value of each coordinate."""
        starts = (self.origin, 0.0)[: self.dimension]
        return tuple((start, start + size) for start, size in zip(starts, self.sizes, strict=False))

    def contains(self, x: Any, y: Any = 0.0) -> Any:
        """Whether each point lies in the domain or, to within rounding, on its boundary."""
        inside = np.ones(np.broadcast(x, y).shape, dtype=np.bool_)
        for coordinate, (low, high) in zip((x, y), self.bounds, strict=False):
            inside &= np.abs(coordinate - (low + high) / 2) <= (1 + NEGLIGIBLE) * (high - low) / 2
        return inside

    def mean_square(self, mode: Any) -> Any:
        """The mean of φ_k² over the domain."""
        raise NotImplementedError

    def mirror_sign(self, mode: Any) -> Any:
        """The factor, 1 or −1, by which the reflection of the domain multiplies a mode."""
        raise NotImplementedError

    def symmetry_of(self, modes: Any) -> int:
        """The label of the largest symmetry that all these modes have, and that their products therefore have too."""
        raise NotImplementedError

    def has_symmetry(self, mode: Any, symmetry: int) -> Any:
        """Whether a mode may occur in a function that has this symmetry."""
        raise NotImplementedError

    def mode_text(self, mode: int, digits: int = 16) -> str:
        """φ_k in the language of the models, or nothing for the constant mode."""
        raise NotImplementedError

    def grid_size(self, wanted: int) -> int:
        """How many cells or points a grid has if this many are wanted."""
        return wanted

    def centres(self, cells: int) -> Floats:
        """The midpoints of this many equal cells."""
        return np.asarray((np.arange(cells) + 0.5) / cells * self.extent)

    def points(self, count: int) -> Floats:
        """This many evenly spaced points, of which the first and the last lie on the boundary."""
        return np.linspace(0, self.extent, count)

    def series(self, amplitudes: Floats, x: Floats) -> Floats:
        """Σ amplitudes[k]·φ_k(x)."""
        return np.asarray(self.eigenfunction(np.arange(len(amplitudes)), x[:, None]) @ amplitudes)

    def amplitudes(self, values: Floats) -> Floats:
        """The a[..., k] with Σ a_k·φ_k = values[..., cell] at the centres, for as many modes as there are cells."""
        return np.asarray(np.linalg.solve(self._sampled(self.centres(values.shape[-1])), values[..., None])[..., 0])

    def values_of(self, amplitudes: Floats) -> Floats:
        """The inverse of `amplitudes`."""
        return np.asarray(amplitudes @ self._sampled(self.centres(amplitudes.shape[-1])).T)

    def amplitudes_at_points(self, values: Floats) -> Floats:
        """The same as `amplitudes`, for values[..., i] at the `points`."""
        return np.asarray(np.linalg.solve(self._sampled(self.points(values.shape[-1])), values[..., None])[..., 0])

    def _sampled(self, x: Floats) -> Floats:
        return np.asarray(self.eigenfunction(np.arange(len(x)), x[:, None]))
