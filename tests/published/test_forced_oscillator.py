"""What the captions of the gallery's forced oscillator say."""

import pytest

from hopfscope.models.catalogue import builtin_file

pytestmark = pytest.mark.xdist_group("published")


def test_the_forced_oscillator(answers):
    model = {"model": "forced-oscillator"}
    examples = builtin_file(model["model"]).examples
    run, atlas, diagram = (answers(example.analysis, model | example.request) for example in examples)
    alone = answers("simulation", model | {"parameters": {"a": 0}})
    assert f"{alone.pattern.period:.3f}" in examples[0].caption and f"{run.pattern.period:.3f}" in examples[0].caption
    assert run.pattern.locking == (1, 1)
    for ratio in ((1, 1), (1, 3)):
        widths = [sum(place[0].locking == ratio for place in row) for row in atlas.outcomes]
        assert widths == sorted(widths) and widths[0] < widths[-1]
    (locked,) = (branch for branch in diagram.branches if any(point.stable for point in branch.points))
    stable = [point.value for point in locked.points if point.stable]
    assert {min(stable), max(stable)} <= {event.value for event in locked.events if event.type == "fold"}
