"""The symmetries of a series: its repetition in space, the mirror, and the shift by half a period."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Integers
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.series.basis import HALF_WAVE, Basis
from hopfscope.discretisation.series.resolution import FEWEST_TERMS


def kept_stride(family: ModelFamily, stride: int) -> int:
    """The largest stride that the equations preserve, given a solution with this one. A kernel preserves at most 2."""
    if not family.problem.model.has_kernel:
        return stride
    return 2 if HALF_WAVE.mirror_sign(stride) > 0 and family.has_mirror else 1


def tightest_basis(family: ModelFamily, basis: Basis, present: NDArray[np.bool_]) -> Basis:
    """The smallest part of `basis` that holds the terms `present` and that the equations preserve."""
    m, j = np.nonzero(present)
    if not j.any():
        return Basis(0, 0, basis.harmonics)
    stride = kept_stride(family, HALF_WAVE.symmetry_of(basis.modes[j]))
    may_stagger = basis.harmonics > 0 and (not family.problem.model.has_kernel or (stride == 1 and family.has_mirror))
    staggered = may_stagger and bool((HALF_WAVE.mirror_sign(basis.modes[j] // stride) == (-1) ** m).all())
    return replace(basis, stride=stride, degree=max(FEWEST_TERMS, int(basis.modes[-1]) // stride), staggered=staggered)


def spanning_basis(basis: Basis, modes: Integers, harmonics: int) -> Basis:
    """A basis that holds these modes as well as those of `basis`."""
    stride = HALF_WAVE.symmetry_of([basis.stride, *modes])
    degree = max(FEWEST_TERMS, int(max(basis.modes[-1], modes[-1])) // stride) if stride else 0
    return Basis(stride, degree, harmonics)
