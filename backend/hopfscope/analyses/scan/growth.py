"""The rightmost root of each mode along a scan."""

from collections import defaultdict

import numpy as np

from hopfscope.analyses.scan.schema import GrowthCurve, ScanResult
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.family import ParameterFamily, snapped
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.instant import matrix_with_mass
from hopfscope.spectrum.blocks import UNIFORM, Block, strongest_mode

_MOST_MODES = 16
"""More curves than this cannot be told apart in a figure."""
_SAMPLES, _COUPLED_SAMPLES = 100, 40
"""The roots are found at about this many vertices, and at fewer for coupled modes, where each costs far more."""


def drawn_modes(
    family: ParameterFamily, result: ScanResult, growing: list[Block], middle: Floats
) -> tuple[list[int], list[Block]]:
    """The modes to draw, and the blocks that hold them at the point `middle`.

    They are the modes 0 to 2, then those that cross where fewest roots are unstable, and then other unstable ones.
    """
    if not family.has_modes:
        return [0], [UNIFORM]
    counts = [np.inf if count is None else count for count in result.branch.unstable_roots]
    ranked = sorted(result.bifurcations, key=lambda point: min(counts[max(point.index - 1, 0) : point.index + 1]))
    modes = [0, 1, 2, *(point.mode for point in ranked), *(block[0] for block in growing)]
    modes = list(dict.fromkeys(modes))
    if family.problem.model.domain.dimension > 1 and len(modes) > _MOST_MODES:
        # Neighbours in the plane have nearly the same curve, so half of those drawn are spread over all the rest.
        distinct = list(dict.fromkeys(family.first_coincident((mode,))[0] for mode in modes))
        first, rest = distinct[: _MOST_MODES // 2], distinct[_MOST_MODES // 2 :]
        modes = first + rest[:: -(-len(rest) // len(first)) or 1]
    modes = sorted(modes[:_MOST_MODES])
    # A spectrum is refused where the equations have no derivative, so it is asked for only if it is needed.
    is_coupled = family.linearisation.couples_modes
    return modes, family.spectrum_at(middle).blocks_of(modes) if is_coupled else [(mode,) for mode in modes]


def sampled_vertices(result: ScanResult, block: Block, number: int) -> Integers:
    """About `number` vertices of the branch, with the folds and the block's bifurcations unless those are too many."""
    own = [point.index for point in result.bifurcations if point.mode in block or point.type == "fold"]
    even = np.linspace(0, len(result.branch.value) - 1, number).round().astype(np.int64)
    return np.union1d(even, np.array(own if len(own) <= number else [], dtype=np.int64))


def _characteristic_matrices(family: ParameterFamily, block: Block, points: Floats) -> list[CharacteristicMatrix]:
    # Rounding may leave a delay of 0 just below it, or so little above it that no roots can be found.
    points = np.column_stack([snapped(points[:, 0]), family.states(points)])
    matrices, delays = family.matrices(family.outputs(points), block)
    delays, (weights, pivots) = delays.with_lengths(delays.lengths.clip(0)), family.laws_of(points, block)
    mass = family.problem.model.mass
    return [matrix_with_mass(matrices[i], delays.at(i), mass).deflated(weights[i], pivots) for i in range(len(points))]


def growth_curves(
    family: ParameterFamily, points: Floats, result: ScanResult, modes: list[int], blocks: list[Block], work: Work
) -> list[GrowthCurve]:
    """The curves of these modes at some of `points`, which are the vertices of the result's branch.

    The roots at one vertex are the guesses for the next. A vertex at which they cannot be found is passed over.
    """
    found: dict[int, dict[int, complex]] = defaultdict(dict)
    for done, block in enumerate(blocks):
        is_coupled = len(block) > 1
        vertices = sampled_vertices(result, block, _COUPLED_SAMPLES if is_coupled else _SAMPLES)
        wanted = 2 * len(set(modes) & set(block)) if is_coupled else 1
        roots: Complexes = np.empty(0, dtype=np.complex128)
        for vertex, matrix in zip(vertices, _characteristic_matrices(family, block, points[vertices]), strict=True):
            work.report(done / len(blocks), "Growth rates")
            if not np.isfinite(matrix.matrices).all():
                continue
            try:
                roots = matrix.rightmost(wanted, roots, unstable=False).values
            except Refusal:
                continue
            for root in roots[::-1]:
                found[int(strongest_mode(block, matrix.null_vector(root))) if is_coupled else block[0]][vertex] = root
    curves = []
    for mode in filter(found.get, modes):
        leading, value = np.array(list(found[mode].values())), result.branch.value[list(found[mode])]
        curves.append(GrowthCurve(mode=mode, value=value, rate=leading.real, omega=leading.imag))
    return curves
