"""From an event of a diagram to its curve on the map, and from there to all the curves."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.workbench import packed

BAUTIN = """
[equations]
u = "g*u - v"
v = "g*v + u"
[functions]
g = "q + p*(u^2 + v^2) - (u^2 + v^2)^2"
[parameters]
p = 0.8
q = -0.3
"""


def test_a_fold_is_followed_onto_the_map_and_the_switch_shades_what_is_bistable(bench):
    bench.open(f"/?x=q:-0.4:0.3&y=p:-0.5:1&view=diagram{packed(BAUTIN)}").press("On the map", "link").reload()
    assert bench.query()["view"] == "map" and '"fold"' in bench.query()["o.follow"]
    (fold,) = bench.traces("Stability map", "branch-curve")
    assert fold["x"] == pytest.approx(-(np.array(fold["y"]) ** 2) / 4, abs=2e-4)
    expect(bench.panel("Curves of cycles and patterns")).to_contain_text("Bautin point")

    bench.press("Remove followed event")
    assert not bench.traces("Stability map", "branch-curve")
    bench.press("Curves of cycles", "checkbox")
    expect(bench.panel("Stability map")).to_contain_text("stable, and a cycle too")
    bench.click("Stability map", -0.09, 0.6)
    assert float(bench.query()["p.q"]) == pytest.approx(-(float(bench.query()["p.p"]) ** 2) / 4, abs=5e-5)
    bench.audit()
