"""What the captions of the gallery's distributed delay say."""

import numpy as np
import pytest

from hopfscope.models.catalogue import builtin_file

pytestmark = pytest.mark.xdist_group("published")


def test_the_logistic_equation_with_a_gamma_kernel(answers):
    examples = builtin_file("distributed-delay").examples
    plane, point, diagram = (answers(own.analysis, {"model": "distributed-delay", **own.request}) for own in examples)
    assert (point.verdict, plane.unresolved, diagram.unresolved) == ("stable", [], [])
    (curve,) = (curve for curve in plane.curves if curve.mode == 0)
    angle = np.pi / (2 * curve.x)
    assert curve.y == pytest.approx(curve.x * np.tan(angle) / np.cos(angle) ** curve.x, rel=1e-6)
    (cycle,) = (branch for branch in diagram.branches if branch.type == "orbit")
    assert (cycle.points[0].value, cycle.points[0].period) == pytest.approx((4, 4 * np.pi))
    assert all(own.stable for own in cycle.points)
