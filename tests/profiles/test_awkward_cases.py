"""Roots that come up a chain to the axis, and the warning about guessed signs."""

import numpy as np
import pytest

from tests.support.profiles import HOSTILE, answer, habitat, scanned


@pytest.mark.parametrize("span", [(0.5, 4), (2, 3.7)])
def test_each_root_of_a_delayed_condition_is_located_where_it_crosses(span):
    model = habitat({"u": "lap(u) - u"}, {"u": {"left": "u_x = -k/(1 + u(t - 1)^8)", "right": "u_x = 0"}}, k=1)
    points = [point for point in scanned(model, "k", *span, normal_forms=False).bifurcations if point.value > 2]
    assert [round(point.omega) for point in points] == [15, 21]
    for point in points:
        end, wave = point.state["u"] / np.tanh(1), np.sqrt(1 + 1j * point.omega)
        gain = 8 * point.value * end**7 / (1 + end**8) ** 2
        assert wave * np.tanh(wave) == pytest.approx(-gain * np.exp(-1j * point.omega), rel=1e-6)


@pytest.mark.parametrize(("reaction", "warns"), [("r*u*(1 - u)", False), ("r*u*(1 - u^2)", True)])
def test_a_guessed_sign_warns_only_if_the_reactions_have_a_negative_state(reaction, warns):
    for boundary in (HOSTILE, None):
        result = answer("scan", habitat({"u": f"lap(u) + {reaction}"}, boundary, 3, r=2), vary=("r", 0.5, 5))
        assert any("taken for a density" in sentence for sentence in result.warnings) == warns
