"""The weakly nonlinear theory of two dimensions against runs on domains that fit its patterns."""

import numpy as np
import pytest

import hopfscope
from tests.support.typed import typed

pytestmark = pytest.mark.filterwarnings("ignore:.*taken for (a )?densit")

BRUSSELATOR = typed({"u": "lap(u) + A - (B + 1)*u + u^2*v", "v": "D*lap(v) + B*u - u^2*v"}, 5, A=2, B=4, D=4)
TAXIS = typed({"u": "lap(u) - chi*div(u*grad(v)) + 0.5*u*(1 - u)", "v": "lap(v) + u(t - 0.3) - v"}, 5, chi=3)
HEXAGONAL, SQUARE = (2, 2 / np.sqrt(3)), (1, 1)
"""The sides of the smallest torus that fits each lattice, in wavelengths."""


def settled(model, vary, distance, sides, start, **parameters):
    """The onset, and the A[j, i] of the waves that a run ends with, from the `start` Σ A·cos(2π(ix/L + jy/W))."""
    (onset,) = hopfscope.planforms(model, vary=vary, parameters=parameters).onsets
    length, width = 2 * np.pi / onset.wavenumber * np.array(sides)
    waves = " + ".join(f"{a}*cos(2*pi*({i}*x/{length} + {j}*y/{width}))" for (j, i), a in start.items())
    run = hopfscope.simulation(
        model | {"domain": {"length": length, "width": width, "periodic": True}},
        parameters=parameters | {vary[0]: onset.value + distance},
        initial={name: f"{name}_star + {2 * entry}*({waves})" for name, entry in onset.eigenvector.items()},
        t_end=20 / (onset.linear * distance),
        frames=2,
        cells=32,
    )
    return onset, np.fft.fft2(run.values["u"][-1, :-1, :-1], norm="forward").real / onset.eigenvector["u"]


def test_stripes_have_the_predicted_amplitude_with_an_error_of_the_order_of_the_distance():
    errors = []
    for distance in (0.16, 0.04):
        onset, waves = settled(TAXIS, ("chi", 2, 6), distance, SQUARE, {(0, 1): 0.1})
        errors.append(waves[0, 1] / np.sqrt(-onset.linear * distance / onset.cubic) - 1)
    assert abs(errors[1]) < min(0.04, abs(errors[0]) / 2.5)


def test_hexagons_have_the_predicted_amplitude_with_an_error_of_the_order_of_the_amplitude():
    """Hexagons are small only if the quadratic term is, so that is made to fall with them."""
    errors = []
    for size in (0.2, 0.05):
        distance, start = size**2 / 4, dict.fromkeys([(0, 2), (1, 1), (-1, 1)], -size / 10) | {(0, 2): -size / 8}
        onset, waves = settled(BRUSSELATOR, ("B", 3, 5), distance, HEXAGONAL, start, A=2 + size)
        predicted = np.roots([onset.cubic + 2 * onset.cross, onset.quadratic, onset.linear * distance]).min()
        errors.append(np.abs([waves[place] / predicted - 1 for place in start]).max())
        ((low, high),) = next(planform.stable for planform in onset.planforms if planform.name == "holes")
        assert low < onset.value + distance < high and errors[-1] < onset.quadratic_size
    assert errors[1] < min(0.02, errors[0] / 2.5)


def test_squares_replace_stripes_where_they_are_predicted_to():
    onset, waves = settled(BRUSSELATOR, ("B", 2, 5), 0.01, SQUARE, {(0, 1): 0.1, (1, 0): 0.02}, A=3, D=16)
    predicted = np.sqrt(-onset.linear * 0.01 / (onset.cubic + onset.square))
    assert [planform.name for planform in onset.planforms if planform.stable] == ["spots", "squares"]
    assert [waves[0, 1], waves[1, 0]] == pytest.approx([predicted] * 2, rel=0.04)


def test_a_rotating_wave_on_a_disk_has_the_predicted_amplitude_and_frequency():
    """The means hold the uniform mode back, so that the first mode to grow is the one with a nodal diameter."""
    equations = {
        "u": "lap(u) + p*u - 2*v - (u^2 + v^2)*(u + 0.5*v) + u^2 - div(u*grad(v)) - 5*mean(u)",
        "v": "lap(v) + p*v + 2*u - (u^2 + v^2)*(v - 0.5*u) - 5*mean(v)",
    }
    model, turns = typed(equations, p=1) | {"domain": {"radius": 2}}, np.exp(2j * np.pi * np.arange(8) / 8)
    (point,) = hopfscope.scan(model, vary=("p", 0.5, 1), equilibrium={"u": 0, "v": 0}).bifurcations
    form, errors = point.normal_form, []
    assert (point.mode, form.stable_wave, form.stable) == ((1, 0), "rotating", True)
    for distance in (0.16, 0.04):
        run = hopfscope.simulation(
            model,
            parameters={"p": point.value + distance},
            equilibrium={"u": 0, "v": 0},
            initial={"u": f"{0.4 * distance**0.5}*x", "v": f"{0.3 * distance**0.5}*y"},
            t_end=6 / distance,
            frames=601,
            points=3,
            probes=[(2 * turn.real, 2 * turn.imag) for turn in turns],
        )
        wave = 2 * (run.probes["u"][-100:] @ turns) / len(turns)
        period = 2 * np.pi / abs(np.polyfit(run.t[-100:], np.unwrap(np.angle(wave)), 1)[0])
        amplitude = abs(wave).mean() / (form.amplitude["u"] * distance**0.5)
        errors.append([amplitude - 1, (period - form.period) / (form.period_slope * distance) - 1])
        assert np.ptp(abs(wave)) < 0.1 * abs(wave).mean(), "A standing wave would pass through zero."
    assert (np.abs(errors[1]) < np.minimum(0.01, np.abs(errors[0]) / 2)).all()
