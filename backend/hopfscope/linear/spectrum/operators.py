"""The operators of a linearisation in the basis of the domain's modes.

The Laplacian and `mean` are diagonal there. A kernel is not, but it maps constants to constants, so its matrix is block
triangular and mode 0 keeps its own roots. If it is mirror symmetric, the odd and the even modes part company too.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import roots_legendre

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.linear.spectrum.linearisation import LAPLACIAN, linearise
from hopfscope.linear.states.laws import generic
from hopfscope.model.domain import Interval
from hopfscope.model.expression import Expr, evaluate, variables
from hopfscope.model.setting import Setting
from hopfscope.model.symbolic import Model, X, Y

Block: TypeAlias = tuple[int, ...]
"""Modes whose roots are found together."""

_Held: TypeAlias = tuple[tuple[str, float], ...]

_QUADRATURE_TOLERANCE = 1e-11
_MOST_NODES = 300


@lru_cache(maxsize=64)
def _gauss(nodes: int) -> tuple[Floats, Floats]:
    """On (0, 1)."""
    points, weights = roots_legendre(nodes)
    return (points + 1) / 2, weights / 2


@lru_cache(maxsize=64)
def kernel_parameters(kernel: Expr) -> tuple[str, ...]:
    return tuple(name for name in variables([kernel]) if name not in (X, Y))


def _held(kernel: Expr, setting: Setting) -> _Held:
    named = setting.named
    return tuple((name, named[name]) for name in kernel_parameters(kernel))


def _seen_from(kernel: Expr, held: _Held, length: float, x: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Nodes y[x, node] and weights that add up to 1, for the average at x. They part at y = x, where kernels kink."""
    points, shares = _gauss(nodes)
    y = np.hstack([np.outer(x, points), x[:, None] + np.outer(length - x, points)])
    weights = np.hstack([np.outer(x, shares), np.outer(length - x, shares)])
    weights *= evaluate([kernel], {**dict(held), X: x[:, None], Y: y})[0]
    totals = weights.sum(axis=1, keepdims=True)
    if not (np.isfinite(totals).all() and ((totals > 0).all() or (totals < 0).all())):
        raise Refusal(
            "The kernel of `average` must be finite, and its integral over y must not vanish at any x of the domain. "
            "Check its parameters: it may be too narrow, or undefined somewhere."
        )
    return y, weights / totals


def _galerkin(kernel: Expr, held: _Held, domain: Interval, highest: int, nodes: int) -> Floats:
    points, shares = _gauss(nodes)
    y, weights = _seen_from(kernel, held, domain.length, domain.length * points, nodes)
    first = domain.eigenfunction(1, y)
    # cos((l + 1)θ) = 2 cos θ cos(lθ) − cos((l − 1)θ), carried out on the weighted values.
    before, current, images = weights * first, weights, []
    for _ in range(highest + 1):
        images.append(current.sum(axis=1))
        before, current = current, 2 * first * current - before
    modes = np.arange(highest + 1)[:, None]
    matrix = (domain.eigenfunction(modes, domain.length * points) * shares / domain.mean_square(modes)) @ np.array(
        images
    ).T
    matrix[:, 0] = modes[:, 0] == 0
    return matrix


@lru_cache(maxsize=512)
def _kernel_matrix(kernel: Expr, held: _Held, domain: Interval, highest: int) -> tuple[Floats, float]:
    """The matrix, from finer and finer quadratures until it stands still, and its last change."""
    nodes = 8 * (highest // 5 + 3)
    matrix = _galerkin(kernel, held, domain, highest, nodes)
    while True:
        nodes += nodes // 2
        coarse, matrix = matrix, _galerkin(kernel, held, domain, highest, nodes)
        change = float(np.abs(matrix - coarse).max())
        if change < _QUADRATURE_TOLERANCE or nodes > _MOST_NODES:
            return matrix, change


def _average_matrices(setting: Setting, highest: int) -> list[tuple[Floats, float]]:
    size = max(16, 1 << (highest - 1).bit_length())
    mean = np.diag(np.arange(highest + 1) == 0).astype(np.float64)
    return [
        (mean, 0.0) if a.kernel is None else _kernel_matrix(a.kernel, _held(a.kernel, setting), setting.domain, size)
        for a in setting.model.averages
    ]


def coupling(setting: Setting, highest: int) -> Floats:
    """K[average, k, l] for the modes 0 to `highest`: the average of Σ e_l φ_l is Σ_k (Σ_l K[k, l] e_l) φ_k."""
    matrices = [matrix[: highest + 1, : highest + 1] for matrix, _ in _average_matrices(setting, highest)]
    return np.array(matrices).reshape(-1, highest + 1, highest + 1)


def coupling_error(setting: Setting, highest: int) -> float:
    """The error of quadrature in `coupling`: rounding, unless a kernel has kinks away from y = x."""
    return max((error for _, error in _average_matrices(setting, highest)), default=0.0)


def operator_matrices(setting: Setting, modes: Sequence[int]) -> Floats:
    """Op[operator, k, l] between these modes."""
    linearisation, domain = linearise(setting.model), setting.domain
    chosen = np.array(modes)
    laplacian = np.diag(-domain.eigenvalue(chosen) if domain else 0.0 * chosen)
    if linearisation.couples_modes and chosen.any():
        averages = coupling(setting, int(chosen.max()))[:, chosen[:, None], chosen]
    else:
        averages = np.array([np.diag(chosen == 0) for _ in setting.model.averages], dtype=np.float64)
    matrices = np.empty((len(linearisation.operators), len(chosen), len(chosen)))
    for matrix, operator in zip(matrices, linearisation.operators, strict=True):
        matrix[:] = np.eye(len(chosen))
        for factor in operator:
            matrix[:] = matrix @ (laplacian if factor == LAPLACIAN else averages[factor])
    return matrices


def block_matrices(coefficients: Floats, operators: Floats) -> Floats:
    """M[..., delay] = Σ_p kron(operators[..., p], coefficients[..., p, delay])."""
    size = operators.shape[-1] * coefficients.shape[-1]
    matrices = np.einsum("...pkl,...pjab->...jkalb", operators, coefficients, order="C")
    return matrices.reshape(*matrices.shape[:-4], size, size)


@lru_cache(maxsize=64)
def _is_mirrored(model: Model, packed: bytes) -> bool:
    """Whether k(L − x, L − y) = k(x, y), at these parameter values and at others."""
    values = np.frombuffer(packed)
    kernels = [average.kernel for average in model.averages if average.kernel is not None]
    x, offset = np.random.default_rng(0).random((2, 64))
    y = x + (offset - x) * np.geomspace(1e-4, 1, 64)
    for trial in (values, generic(values, range(len(values)))):
        named = dict(zip(model.parameters, trial, strict=True))
        length = evaluate([model.length], named)[0] if model.length else 1.0
        here, there = (evaluate(kernels, {**named, X: length * a, Y: length * b}) for a, b in ((x, y), (1 - x, 1 - y)))
        if not all(np.allclose(a, b, rtol=1e-8, atol=0, equal_nan=True) for a, b in zip(here, there, strict=True)):
            return False
    return True


def blocks(setting: Setting, truncation: int) -> list[Block]:
    """The modes from 1 to `truncation`, in the groups that a kernel couples."""
    stride = 2 if _is_mirrored(setting.model, setting.values.tobytes()) else 1
    return [tuple(range(first, truncation + 1, stride)) for first in range(1, min(stride, truncation) + 1)]


def _kernel_symbol(kernel: Expr, setting: Setting, wavenumbers: Floats) -> Floats:
    """The kernel as seen from the middle of the domain: its Fourier transform, if it is narrower than the domain."""
    length = setting.domain.length if setting.domain else 1.0
    nodes = 64 * int(min(2 + wavenumbers.max(initial=0) * length / 384, 40))
    y, weights = _seen_from(kernel, _held(kernel, setting), length, np.array([length / 2]), nodes)
    resolved = wavenumbers * length < 6 * nodes
    return np.cos(np.outer(wavenumbers, y[0] - length / 2)) @ weights[0] * resolved


def symbols(setting: Setting, wavenumbers: Floats) -> Floats:
    """w[wave number, operator]: the factor that each operator puts on cos(qx) away from the ends. A mean puts 0."""
    factors = {LAPLACIAN: -(wavenumbers**2)}
    for m, average in enumerate(setting.model.averages):
        factors[m] = 0 * wavenumbers if average.kernel is None else _kernel_symbol(average.kernel, setting, wavenumbers)
    one = np.ones_like(wavenumbers)
    operators = linearise(setting.model).operators
    return np.column_stack([np.prod([one, *(factors[factor] for factor in op)], axis=0) for op in operators])
