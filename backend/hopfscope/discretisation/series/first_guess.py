"""The series from which a branch is started: along an eigenfunction, or through the samples of a run."""

import math
from dataclasses import replace

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.family import COUPLED_MODES, ModelFamily
from hopfscope.discretisation.series.basis import Basis, fourier_coefficients, mode_coefficients
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.resolution import FEWEST_TERMS, fitting_basis
from hopfscope.discretisation.series.symmetry import kept_stride, spanning_basis, tightest_basis
from hopfscope.discretisation.series.vector import SeriesVector

_AMPLITUDES = 3.0 ** np.arange(45, -30, -1)
"""The amplitudes at which the equations are tested for linearity, largest first."""
_NEARLY_LINEAR = 0.3
"""The equations are nearly linear while their nonlinear terms are below this fraction of the linear ones."""


def series_through(
    family: ModelFamily, samples: Floats, period: float | None, fraction: float, error: float
) -> SeriesVector:
    """The series of samples[species, time, point], in the smallest basis that holds what they can be trusted for."""
    _, times, points = samples.shape
    basis = Basis(1 if points > 1 else 0, points // 2, (times - 1) // 2)
    coefficients = fourier_coefficients(mode_coefficients(samples, basis.degree), basis.harmonics)
    state = SeriesVector(basis, coefficients, math.log(2 * np.pi / period) if period else 0.0, fraction)
    state = state.in_basis(tightest_basis(family, basis, state.present_terms(10 * error if period else error)))
    return state.in_basis(fitting_basis(state, family.transform.logarithmic, error))


def series_eigenfunction(
    family: ModelFamily, steady: SeriesVector, modes: Integers, omega: float
) -> tuple[SeriesVector, SeriesVector]:
    """A steady solution and its eigenfunction for the root iω, in a basis that holds both."""
    if not steady.basis.stride and modes[0] and family.problem.model.has_kernel:
        mode = int(modes[0])
        stride = kept_stride(family, mode)
        modes = np.arange(mode % stride, max(COUPLED_MODES, 3 * mode) + 1, stride)
    null = SeriesFields(family, steady).null_vector(modes, 1j * omega)
    basis = spanning_basis(steady.basis, modes, FEWEST_TERMS if omega else 0)
    state = replace(steady.in_basis(basis), log_frequency=math.log(omega) if omega else 0.0)
    coefficients = np.zeros_like(state.coefficients)
    coefficients[:, 1 if omega else 0, modes // max(basis.stride, 1)] = null.reshape(-1, len(modes))
    return state, SeriesVector(basis, coefficients)


def largest_linear_amplitude(family: ModelFamily, state: SeriesVector, direction: SeriesVector) -> float | None:
    """The largest of the trial amplitudes at which the equations are nearly linear, unless it is the first."""
    fields = SeriesFields(family, state)
    linear = fields.change(direction.coefficients)
    wavenumber = fields.member.problem.domain.wavenumber(direction.strongest_mode)
    # Each species is judged by its own rate, so that a very fast or very slow one does not speak for the others.
    rates = np.full(state.species, state.frequency)
    for row, key, values in fields.partials[-1]:
        rates[row] = max(rates[row], np.abs(values).max() * wavenumber**key.order)

    def is_linear(amplitude: float) -> bool:
        rest = SeriesFields(family, state + direction * amplitude).rates - fields.rates - amplitude * linear
        return bool((np.abs(rest).max(axis=(1, 2)) <= _NEARLY_LINEAR * amplitude * rates).all())

    with np.errstate(all="ignore"):
        largest = next((float(size) for size in _AMPLITUDES if is_linear(size) and is_linear(size / 3)), None)
    return None if largest == _AMPLITUDES[0] else largest
