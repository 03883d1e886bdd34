"""Short ways to write a model and run it."""

import numpy as np

from hopfscope.analyses.dimensionless import dimensionless
from hopfscope.analyses.simulation.analysis import verified_simulation
from hopfscope.core.work import Work
from hopfscope.runs.request import SimulationRequest


def model(equations, length=None, **parameters):
    return {"equations": equations, "parameters": parameters} | ({"domain": {"length": length}} if length else {})


def simulate(model, work=None, **fields):
    return dimensionless(verified_simulation)(SimulationRequest(model=model, **fields), work or Work())


def along_mode(wavenumber, amplitude=0.01):
    return {name: f"{name}_star + {amplitude}*cos({wavenumber}*x)" for name in "uv"}


def masses(result, species):
    return np.trapezoid(result.values[species], result.x, axis=1)


def relative_error(result, species, exact):
    """The largest error of the frames against exact(t, x), as a fraction of its range."""
    wanted = exact(result.t[:, None], result.x) + 0 * result.x
    return np.abs(result.values[species] - wanted).max() / np.ptp(wanted)


def between_ends(equations, boundary, length=1, **parameters):
    return model(equations, length, **parameters) | {"boundary": boundary}


def on_a_ring(equations, length="2*pi", **parameters):
    return model(equations, **parameters) | {"domain": {"length": length, "periodic": True}}
