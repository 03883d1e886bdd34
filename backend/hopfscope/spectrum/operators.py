"""The operators of a linearisation in the basis of the domain's modes.

The Laplacian and `mean` are diagonal there. A kernel is not, but it maps constants to constants, so its matrix is block
triangular and mode 0 keeps its own roots. On a ring every operator is diagonal: it multiplies a wave by its symbol.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.quadrature import held_in, kernel_matrix, kernel_symbol
from hopfscope.expressions.expression import constant, substitute, variables
from hopfscope.expressions.keys import Input
from hopfscope.models.linearisation import GRADIENT, LAPLACIAN, linearise
from hopfscope.models.problem import Problem
from hopfscope.models.symmetry import is_even, vanishes
from hopfscope.numerics.generic import generic_values
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.spectrum.ring_kernels import kernel_rule, ring_symbol

_TRIAL_MODES = np.array([1, 2, 3, 7, 19, 53])


def _average_matrices(problem: Problem, highest: int) -> list[tuple[Floats, float]]:
    size = max(16, 1 << (highest - 1).bit_length())
    mean = np.diag(np.arange(highest + 1) == 0).astype(np.float64)
    return [
        (np.eye(highest + 1) if a.is_local else mean, 0.0)
        if a.kernel is None
        else kernel_matrix(a.kernel, held_in([a.kernel], problem.named), problem.domain, size)
        for a in problem.model.averages
    ]


def coupling(problem: Problem, highest: int) -> Floats:
    """K[average, k, l] for the modes 0 to `highest`: the average of Σ e_l φ_l is Σ_k (Σ_l K[k, l] e_l) φ_k."""
    matrices = [matrix[: highest + 1, : highest + 1] for matrix, _ in _average_matrices(problem, highest)]
    return np.array(matrices).reshape(-1, highest + 1, highest + 1)


def coupling_error(problem: Problem, highest: int) -> float:
    """The error of quadrature in `coupling`: rounding, unless a kernel is very narrow or singular."""
    return max((error for _, error in _average_matrices(problem, highest)), default=0.0)


def operator_matrices(problem: Problem, modes: Sequence[int]) -> Floats:
    """Op[operator, k, l] between these modes, or between the components of one mode of a ring."""
    linearisation, domain = linearise(problem.model), problem.domain
    chosen = np.array(modes)
    if linearisation.has_symbols and chosen.any():
        (matrices,) = wave_operators(problem, domain.wavenumber(chosen))
        return matrices
    laplacian = np.diag(-domain.eigenvalue(chosen))
    if linearisation.couples_modes and chosen.any():
        averages = coupling(problem, int(chosen.max()))[:, chosen[:, None], chosen]
    else:
        averages = np.array([np.diag(chosen == 0) for _ in problem.model.averages], dtype=np.float64)
    matrices = np.empty((len(linearisation.operators), len(chosen), len(chosen)))
    for matrix, operator in zip(matrices, linearisation.operators, strict=True):
        matrix[:] = np.eye(len(chosen))
        for factor in operator:
            matrix[:] = matrix @ (
                laplacian if factor == LAPLACIAN else averages[factor] if factor >= 0 else 0 * laplacian
            )
    return matrices


def block_matrices(coefficients: Floats, operators: Floats) -> Floats:
    """M[..., delay] = Σ_p kron(operators[..., p], coefficients[..., p, delay])."""
    size = operators.shape[-1] * coefficients.shape[-1]
    matrices = np.einsum("...pkl,...pjab->...jkalb", operators, coefficients, optimize=operators.ndim > 3)
    return np.ascontiguousarray(matrices).reshape(*matrices.shape[:-4], size, size)


def average_symbols(problem: Problem, wavenumbers: Floats) -> np.ndarray:
    """factors[average, wave number] on the wave e^(iqx), far from any boundary. A mean does not see a wave."""
    transform = ring_symbol if problem.model.domain.is_periodic else kernel_symbol
    kernels = [(average.kernel, average.is_local) for average in problem.model.averages]
    factors = [
        0 * wavenumbers + is_local
        if kernel is None
        else transform(kernel, held_in([kernel], problem.named), problem.domain.extent, wavenumbers)
        for kernel, is_local in kernels
    ]
    return np.reshape(factors, (len(kernels), len(wavenumbers)))


def symbols(problem: Problem, wavenumbers: Floats) -> np.ndarray:
    """w[wave number, operator]: the factor that each operator puts on that wave. It is real unless waves drift."""
    factors = {LAPLACIAN: -(wavenumbers**2), GRADIENT: 1j * wavenumbers}
    factors |= dict(enumerate(average_symbols(problem, wavenumbers)))
    one = np.ones_like(wavenumbers)
    operators = linearise(problem.model).operators
    found = np.column_stack([np.prod([one, *(factors[factor] for factor in op)], axis=0) for op in operators])
    return found if problem.model.domain.components > 1 else found.real


def wave_operators(problem: Problem, wavenumbers: Floats) -> Floats:
    """Op[wave number, operator, :, :] on the components of each wave: its symbol, as a real matrix."""
    factors = symbols(problem, wavenumbers)[..., None, None]
    if problem.model.domain.components == 1:
        return factors
    return np.asarray(factors.real * np.eye(2) + factors.imag * np.array([[0.0, -1.0], [1.0, 0.0]]))


def kernel_bounds(problem: Problem) -> Floats:
    """Two rows, with bounds on |κ| and on q·|κ| for the symbol κ(q) of each average on a ring."""
    bounds = np.zeros((2, len(problem.model.averages)))
    for m, average in enumerate(problem.model.averages):
        if average.kernel is not None:
            rule = kernel_rule(average.kernel, held_in([average.kernel], problem.named), problem.domain.extent)
            bounds[:, m] = np.abs(rule.weights).sum(), rule.variation
    return bounds


def is_mirrored(problem: Problem, varied: Sequence[int]) -> bool:
    """Whether the linear terms on a ring treat its two directions alike, whatever the `varied` parameters are.

    They do if every drift has the speed 0 and every kernel is even.
    """
    linearisation = linearise(problem.model)
    moved = replace(problem, values=generic_values(problem.values, varied))
    held = {name: constant(value) for i, (name, value) in enumerate(problem.named.items()) if i not in varied}
    factors = symbols(moved, moved.domain.wavenumber(_TRIAL_MODES))
    is_odd = (np.abs(factors.imag) > NEGLIGIBLE * np.abs(factors).max(axis=0)).any(axis=0)
    entries = np.array(linearisation.entries, dtype=object).reshape(len(is_odd), -1)[is_odd].ravel().tolist()
    return all(map(vanishes, substitute(entries, held)))


def is_ring_even(problem: Problem, varied: int) -> bool:
    """Whether the whole equations on a ring treat its two directions alike, whatever the `varied` parameter is."""
    model = problem.model
    held = {name: constant(value) for i, (name, value) in enumerate(problem.named.items()) if i != varied}
    terms = substitute([*model.rates, *model.integrands], held)
    if model.has_advection and not all(is_even(term, problem.named) for term in terms):
        return False
    factors = average_symbols(problem, problem.domain.wavenumber(_TRIAL_MODES))
    felt = {key.channel - len(model.species) for key in variables(terms) if isinstance(key, Input)}
    return not any(np.abs(row.imag).max() > NEGLIGIBLE for average, row in enumerate(factors) if average in felt)
