"""False states, which solve each equation to within its rounding although nothing near them solves all at once."""

import numpy as np
import pytest
from scipy.optimize import brentq

import hopfscope
from tests.support.spectra import model

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


@pytest.mark.parametrize("damkoehler", [0.0252075, 0.0668, 0.1, 0.19])
@pytest.mark.parametrize("feed", ["(1 - u)", "(0.3 - 0.3*u)/0.3"])
def test_a_stirred_tank_has_only_the_states_of_its_heat_balance(damkoehler, feed):
    tank = model({"u": f"-u + D*{feed}*exp(v)", "v": f"-3*v + 14*D*{feed}*exp(v)"}, D=damkoehler)

    def balance(u):
        return damkoehler * (1 - u) * np.exp(14 * u / 3) - u

    places = np.linspace(0, 1, 200)
    changes = np.flatnonzero(np.diff(np.sign(balance(places))))
    expected = [brentq(balance, places[i], places[i + 1]) for i in changes]
    result = hopfscope.equilibria(tank)
    assert [state.state["u"] for state in result.equilibria] == pytest.approx(expected, rel=1e-9)
    assert result.unresolved == []
