"""The eigenfunction of a critical root, and the mode that it belongs to."""

import numpy as np

from hopfscope.core.schema import Complex, Complexes, Floats
from hopfscope.critical.family import ParameterFamily
from hopfscope.numerics.dense import normalised, null_vectors
from hopfscope.roots.assembly import assemble_with
from hopfscope.spectrum.blocks import Block, block_amplitudes, strongest_mode

_OFF_THE_ROOT = 1e-11
"""Inverse iteration is done this fraction of the frequency, or of the rate, from the root, where Δ can be inverted."""


def critical_vectors(family: ParameterFamily, block: Block, points: Floats, omegas: Floats) -> Complexes:
    """vectors[point, unknown] in the null space of the block's Δ(iω).

    A conserved quantity gives Δ(0) further null vectors. The one that is meant leaves its amount as it is.
    """
    outputs = family.outputs(points)
    matrices, delays = family.matrices(outputs, block)
    roots = 1j * omegas + _OFF_THE_ROOT * (omegas if omegas.all() else family.rate(outputs[0]))
    transforms, slopes = delays.transforms_and_slopes(roots)
    mass = np.resize(family.problem.model.mass, matrices.shape[-1])
    delta, slope = assemble_with(matrices, transforms, roots, mass), assemble_with(matrices, slopes, 1.0, mass)
    if family.zero_roots(block) and not omegas.any():
        weights, pivots = family.laws_of(points, block)
        delta[:, pivots, :], slope[:, pivots, :] = weights, 0
    return null_vectors(delta, slope)


def modes_and_eigenvectors(
    family: ParameterFamily, block: Block, points: Floats, omegas: Floats
) -> list[tuple[int, dict[str, Complex]]]:
    """The strongest mode at each point, and its normalised part of the eigenfunction. All ω are 0, or none is."""
    vectors, found = critical_vectors(family, block, points, omegas), []
    for mode, vector in zip(strongest_mode(block, vectors).tolist(), vectors, strict=True):
        part = normalised(block_amplitudes(family.problem.model.domain, block, vector)[0][block.index(mode)])
        entries = map(Complex.of, part if omegas.any() or family.drifts(block) else normalised(part.real))
        found.append((mode, dict(zip(family.problem.model.species, entries, strict=True))))
    return found


def wave_speeds(family: ParameterFamily, block: Block, points: Floats, omegas: Floats) -> Floats | None:
    """How fast the crests of the critical wave move toward rising x at each point, if waves drift.

    Against a wave number axis it is NaN where that is 0.
    """
    if not family.drifts(block):
        return None
    domain = family.problem.model.domain_at(family.values(points))
    ways = [block_amplitudes(domain, block, vector)[1] for vector in critical_vectors(family, block, points, omegas)]
    is_free = family.varies_wavenumber
    wavenumbers = family.coordinates(points)[family.indices.index(None)] if is_free else domain.wavenumber(block[0])
    return np.asarray(ways * omegas / np.where(wavenumbers > 0, wavenumbers, np.nan) + 0.0)


def wave_speed(family: ParameterFamily, block: Block, point: Floats, omega: float) -> float | None:
    """The same at one point, for a mode of the domain."""
    speeds = wave_speeds(family, block, point[None], np.array([omega])) if family.has_modes else None
    return None if speeds is None else float(speeds[0])
