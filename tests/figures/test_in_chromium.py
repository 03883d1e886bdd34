"""What only plotly.js can show: which layer answers the pointer, which way a marker points, and what text becomes."""

from importlib.resources import files

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.browser.workbench import launch
from tests.figures.samples import HOSTILE, figure, solved

pytestmark = pytest.mark.xdist_group("figures")


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        browser = launch(playwright)
        page = browser.new_page()
        page.set_content('<div id="plot" style="width: 900px; height: 500px"></div>')
        page.add_script_tag(content=(files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8"))
        yield page
        browser.close()


def draw(page, drawn):
    page.evaluate("figure => Plotly.newPlot('plot', figure).then(() => null)", drawn)


def hover(page, x, y):
    return page.evaluate(
        """async ([xval, yval]) => {
            Plotly.Fx.unhover('plot');
            Plotly.Fx.hover('plot', {xval, yval}, 'xy');
            await new Promise(done => setTimeout(done, 120));
            return document.querySelector('.hoverlayer').textContent;
        }""",
        [x, y],
    )


def test_hover_gives_the_verdict_the_leading_mode_and_the_curve(page):
    draw(page, figure("map"))
    assert hover(page, 1.5, 0.2).startswith("stable")
    text = hover(page, 0.15, 0.96)
    assert text.startswith("unstable") and "unstable roots: 2" in text and "leading mode: 0" in text
    curve = next(curve for curve in solved("map")[2].curves if curve.mode == 2)
    vertex = np.abs(curve.x - 1.6).argmin()
    assert "Hopf, mode 2" in hover(page, curve.x[vertex], curve.y[vertex])


def test_a_point_on_a_line_answers_the_pointer_before_the_line(page):
    draw(page, figure("map"))
    corner = solved("map")[2].points[0]
    assert hover(page, corner.x, corner.y).startswith("Hopf–Hopf")
    draw(page, figure("scan"))
    assert hover(page, solved("scan")[2].bifurcations[0].value, 0).startswith("Hopf, mode 2")


def test_arrowheads_point_to_the_unstable_side(page):
    """Every Hopf curve of Hutchinson's equation gains roots as rτ rises, which is up and to the right."""
    draw(page, figure("log map"))
    corners = page.evaluate(
        """() => [...document.querySelectorAll('.scatterlayer .point')]
            .filter(mark => mark.getBBox().width > 0)
            .map(mark => mark.getAttribute('d').match(/-?[\\d.]+(e-?\\d+)?/g).map(Number))"""
    )
    tips = [max(np.reshape(numbers, (3, 2)), key=np.linalg.norm) for numbers in corners]
    assert len(tips) >= 2 and all(across > 0 > down for across, down in tips)


def test_a_users_label_stays_text(page):
    draw(page, figure("hostile scan"))
    assert page.locator("#plot .xtitle").text_content().startswith(HOSTILE[:32])
    assert page.locator("#plot .infolayer a").count() == 0
