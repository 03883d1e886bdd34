"""The unstable roots at a critical point, apart from those that are critical."""

from collections.abc import Iterable

from hopfscope.critical.family import ParameterFamily
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.spectrum.survey import Survey


def other_unstable_roots(
    family: ParameterFamily, survey: Survey, at: int, spectrum: Spectrum, critical: Iterable[Block], margin: float
) -> int | None:
    """Their number at one point of a survey, or None if it is not finite.

    The critical blocks, and those that coincide with them, are counted again at this margin from the axis.
    """
    if survey.total[at] == NO_VALUE:
        return None
    involved = {block[0]: block for block in critical}
    counts = {
        b: n for b, n in zip(survey.blocks, survey.counts[at].tolist(), strict=True) if n and b[0] not in involved
    }
    firsts = set(map(family.first_coincident, involved.values()))
    for block in [*involved.values(), *(block for block in counts if family.first_coincident(block) in firsts)]:
        counts[block] = spectrum.matrix(block).count(margin) or 0
    return sum(count * family.multiplicity(block) for block, count in counts.items())
