"""The reactor's folds are in its reference case because a separate solver finds the profiles between them."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_bvp

from tests.support.profiles import answer

CASES = json.loads((Path(__file__).parents[1] / "acceptance/cases/ends.json").read_text(encoding="utf-8"))


def test_between_its_folds_the_reactor_has_three_profiles_that_scipy_accepts():
    (model,) = (case["body"]["model"] for case in CASES if case["name"] == "a tubular reactor")
    result = answer("equilibria", model, parameters={"Da": 0.178})
    assert [entry.saddle for entry in result.equilibria] == [False, True, False]

    def slopes(x, y):
        rate = 0.178 * y[0] * np.exp(25 - 25 / y[1])
        return np.array([y[2], y[3], 5 * (y[2] + rate), 5 * (y[3] + 2.5 * (y[1] - 1) - 0.5 * rate)])

    for entry in result.equilibria:
        x, values = entry.profile.x, np.array(list(entry.profile.values.values()))
        guess = np.vstack([values, np.gradient(values, x, axis=1)])
        solved = solve_bvp(slopes, lambda a, b: [*(a[2:] - 5 * (a[:2] - 1)), *b[2:]], x, guess, tol=1e-7)
        assert solved.sol(x)[:2] == pytest.approx(values, abs=1e-6)
