"""The spectrum of a long product, whose factors are made from known triangular ones."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from hopfscope.numerics.periodic_schur import product_spectrum

STEPS = 200


def disguised(diagonal, seed):
    """Factors that are block triangular with this diagonal in random frames, and the first vector of each frame."""
    random, size = np.random.default_rng(seed), len(diagonal)
    frames = np.linalg.qr(random.standard_normal((STEPS, size, size)))[0]
    above = np.triu(diagonal == 0, 1) * 0.01 * random.standard_normal((STEPS, size, size))
    return frames @ (diagonal + above) @ np.roll(frames, 1, axis=0).swapaxes(1, 2), frames[:, None, :, 0]


@pytest.mark.parametrize("seed", range(3))
def test_eigenvalues_near_one_are_exact_between_others_that_overflow_and_underflow(seed):
    angle = 2 / STEPS
    turn = np.exp(0.1 / STEPS) * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    factors, velocity = disguised(block_diag(1, np.exp(4), turn, np.exp(-5)), seed)
    factors[0] *= -1
    spectrum = product_spectrum(factors, np.ones(STEPS, dtype=np.int64), velocity)
    assert spectrum.converged
    assert spectrum.logarithms.real == pytest.approx([800, 0.1, 0.1, -1000], abs=1e-8)
    assert np.abs(spectrum.logarithms.imag) == pytest.approx([np.pi, np.pi - 2, np.pi - 2, np.pi], abs=1e-8)


def test_an_error_in_the_known_vector_does_not_hide_a_strong_contraction():
    factors, velocity = disguised(np.diag([1, np.exp(-20)]), 0)
    rough = velocity + 1e-5 * np.random.default_rng(1).standard_normal(velocity.shape)
    spectrum = product_spectrum(factors, np.ones(STEPS, dtype=np.int64), rough)
    assert spectrum.logarithms == pytest.approx([-20 * STEPS], abs=1e-3)
    assert spectrum.carried == pytest.approx(velocity[:, 0], abs=1e-4)
