"""A solution that is given at the nodes of a mesh, as an answer carries it: its extremes, and its leading terms."""

import numpy as np
from scipy.fft import dct, rfft

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.record import BranchSolution, SolutionSeries
from hopfscope.numerics.chebyshev import chebyshev_points

_DEGREE = 256
"""One polynomial of this degree over the whole domain shows a boundary layer at a Péclet number of several thousand."""
_MOST_TERMS, _SMALLEST_TERM = 300, 1e-6
"""A picture needs no more terms than this, and none below this fraction of the largest."""
_MOST_COSINES = 48
"""Cosines converge slowly at a sloping end, so more of them would add much to the answer and little to its accuracy."""
_ZOOMS, _ZOOM_POINTS = 2, 33
"""An extreme is sought so many times among so many places around the best one, which leaves an error near 1e-8."""


def highest_on(mesh: Mesh, values: Floats) -> float:
    """The maximum of the interpolant of values[node]."""
    places = mesh.drawn_places()
    for _ in range(_ZOOMS):
        best = int((mesh.sampling(places) @ values).argmax())
        places = np.linspace(places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)], _ZOOM_POINTS)
    return float((mesh.sampling(places) @ values).max())


def profile_extremes(collocation: Collocation, values: Floats) -> Floats:
    """[species, (min, max)] of values[species, node]. What a density has below zero is the error of the mesh."""
    extremes = np.array([[-highest_on(collocation.mesh, -own), highest_on(collocation.mesh, own)] for own in values])
    return np.where(collocation.system.problem.densities[:, None], extremes.clip(0), extremes) + 0.0


def _series(coefficients: Complexes, most: int) -> SolutionSeries:
    """The largest terms of the real part of Σ coefficients[m, k]·e^(imωt)·φ_k, rounded."""
    sizes = np.abs(coefficients)
    floor, sizes[0, 0] = _SMALLEST_TERM * sizes.max(), 0
    order = np.argsort(-sizes, axis=None, kind="stable")[: min(most, int((sizes > floor).sum()))]
    harmonics, modes = np.unravel_index(order, sizes.shape)
    chosen = coefficients[harmonics, modes]
    amplitudes = [float(f"{size:.6g}") for size in np.where(harmonics > 0, np.abs(chosen), chosen.real)]
    phases = np.where(harmonics > 0, np.angle(chosen).round(6), 0.0)
    terms = zip(modes.tolist(), harmonics.tolist(), amplitudes, phases.tolist(), strict=True)
    return SolutionSeries(logarithmic=False, terms=[(0, 0, float(coefficients[0, 0].real), 0.0), *terms])


def _coefficients(harmonics: Complexes, mesh: Mesh, places: Floats) -> Complexes:
    """The coefficients [harmonic, k] of cos(kθ), where these places stand for evenly spaced θ from 0 to π."""
    coefficients = dct(harmonics @ mesh.sampling(places).T, type=1) / (len(places) - 1)
    coefficients[:, [0, -1]] /= 2
    return np.asarray(coefficients)


def profile_record(collocation: Collocation, values: Floats, period: float | None = None) -> BranchSolution:
    """The record of values[time, species, node] at times that are evenly spaced over the period, without its end."""
    mesh, densities, cosines, polynomials = collocation.mesh, collocation.system.problem.densities, {}, {}
    spectrum = rfft(values, axis=0, norm="forward")[: (len(values) + 1) // 2]
    spectrum[1:] *= 2
    for i, name in enumerate(collocation.model.species):
        own, most = spectrum[:, i], _MOST_COSINES * (3 if period else 1)
        cosines[name] = _series(_coefficients(own, mesh, np.linspace(0, 1, _DEGREE + 1)), most)
        series = _series(_coefficients(own, mesh, chebyshev_points(_DEGREE)[::-1]), _MOST_TERMS)
        polynomials[name] = series.with_ends(own[:, [0, -1]])
        polynomials[name].non_negative = bool(densities[i])
    return BranchSolution(
        origin=collocation.origin, length=collocation.length, period=period, series=cosines, chebyshev=polynomials
    )
