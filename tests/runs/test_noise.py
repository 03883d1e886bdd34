import numpy as np
from scipy.stats import kstest

from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.domains.interval import Interval
from hopfscope.runs.noise import uniform_noise


def test_noise_is_uniform_and_each_occurrence_is_independent():
    domain, grid = Interval(2.0), IntervalGrid((4,))
    samples = np.array([[uniform_noise(domain, seed, j, 12, grid)[1] for j in (0, 1)] for seed in range(400)])
    assert kstest(samples.ravel(), "uniform", args=(-1, 2)).pvalue > 0.01
    assert abs(np.corrcoef(samples.T)[0, 1]) < 0.15
