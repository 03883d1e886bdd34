"""A model whose steady states are profiles, from the editor to a bifurcation's eigenfunction."""

import numpy as np
import pytest
from playwright.sync_api import expect


def test_hostile_ends_are_chosen_and_their_profiles_drawn(bench):
    bench.open("/?model=hutchinson&view=stability").press("New").choose("Boundary of u", "hostile")
    expect(bench.control("Equations as understood")).to_contain_text("on the boundary")
    trivial, hump = bench.traces("Steady profiles", "profile")
    assert max(trivial["y"]) == 0 < 0.9 < max(hump["y"])
    expect(bench.panel("Characteristic equation")).to_contain_text("independent modes")
    bench.audit()

    bench.press("Close editor").press("Choose")
    expect(bench.panel("Dispersion relation")).to_contain_text("held ends")
    bench.visit("Where is it stable?", "Scan").press("Pitchfork")
    (shape,) = bench.traces("Critical eigenfunction", "eigenfunction")
    assert shape["y"] == pytest.approx(np.sin(2 * np.array(shape["x"])), abs=1e-4)
