"""Which previews of an analysis in stages reach whoever runs it."""

import pytest

from hopfscope.core.work import Stages, Work


@pytest.mark.parametrize(("parts", "expected"), [(["all"], ["all", "combined"]), (["left", "right"], ["combined"])])
def test_only_previews_of_the_whole_answer_are_passed_on(parts, expected):
    seen = []

    class Watching(Work):
        def preview(self, build):
            seen.append(build())

    stages = Stages(
        plan=lambda request, work: parts,
        compute=lambda request, part, work: work.preview(lambda: part),
        combine=lambda request, parts, outcomes, work: work.preview(lambda: "combined"),
        preview=None,
    )
    stages(None, Watching())
    assert seen == expected
