"""The compiled steps that carry a state over a grid, against the generic continuation core on the same branch."""

import numpy as np
import pytest

from hopfscope.states.continuation import continue_state
from hopfscope.states.program import state_program
from tests.critical.twins import folded_branch


def test_the_steps_in_the_parameter_agree_with_the_core_up_to_a_fold_and_do_not_leap_over_it():
    twins = folded_branch()
    points = twins.generic()
    (values,), states = twins.family.coordinates(points), twins.family.states(points)
    program, is_lower = state_program(twins.family.problem, [0]), states[:, 0] < -1 / np.sqrt(3)
    is_past_the_fold = values > 2 / np.sqrt(27)
    assert is_lower.sum() > 5
    assert is_past_the_fold.sum() > 5
    for value, state in zip(values[is_lower][1:], states[is_lower][1:], strict=True):
        assert continue_state(program, values[:1], np.array([value]), states[0]) == pytest.approx(state, abs=1e-9)
    for value in values[is_past_the_fold]:
        assert continue_state(program, values[:1], np.array([value]), states[0]) is None
