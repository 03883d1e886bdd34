"""Profiles, roots and thresholds that are known exactly."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

from hopfscope.analyses.paths import forced_discretised_path
from hopfscope.core.errors import Refusal
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import solve_profile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.spectrum.records import StabilityRequest
from tests.support.profiles import HOSTILE, RIVER, answer, habitat, points_of, scanned

BRATU = habitat({"u": "lap(u) + c*exp(u)"}, HOSTILE, c=1)
FLOW = {"u": "d*u_xx - q*u_x + u*(r - u)"}


def bratu(x, low=0, high=4):
    theta = brentq(lambda theta: theta - np.sqrt(2) * np.cosh(theta / 4), low, high, xtol=1e-15)
    return -2 * np.log(np.cosh((x - 0.5) * theta / 2) / np.cosh(theta / 4))


def on_mesh(model, degree):
    problem = StabilityRequest(model=model).problem()
    collocation = Collocation(ProfileSystem(problem), problem.values, Mesh((0.0, 1.0), (degree,)))
    return solve_profile(collocation, np.zeros(collocation.shape))


def test_profiles_and_roots_converge_spectrally():
    profiles = [on_mesh(BRATU, degree) for degree in (4, 8, 12)]
    errors = np.array([np.abs(each.values[0] - bratu(each.collocation.x)).max() for each in profiles])
    assert (errors[1:] < 2e-3 * errors[:-1]).all()
    drifting = habitat({"u": "u_xx - 4*u_x"}, HOSTILE)
    roots = [LinearisedProfile(on_mesh(drifting, degree)).pencil.poles.real.max() for degree in (8, 12, 16)]
    errors = np.abs(np.array(roots) + 4 + np.pi**2)
    assert (errors[1:] < 2e-3 * errors[:-1]).all()


def test_both_of_bratus_profiles_are_found_and_the_lower_is_chosen():
    lower, upper = answer("equilibria", BRATU).equilibria
    assert [(entry.chosen, entry.saddle) for entry in (lower, upper)] == [(True, False), (False, True)]
    assert lower.profile.values["u"] == pytest.approx(bratu(lower.profile.x), abs=1e-9)
    assert upper.profile.values["u"] == pytest.approx(bratu(upper.profile.x, 4, 20), abs=1e-8)
    assert answer("stability", BRATU, equilibrium={"u": "4*sin(pi*x)"}).unstable_roots == 1


def test_a_scan_goes_round_bratus_fold():
    half = brentq(lambda z: z * np.tanh(z) - 1, 1, 2)
    result = scanned(BRATU, "c", 1, 4)
    assert points_of(result) == ([("fold", 1)], pytest.approx([8 * (half / np.cosh(half)) ** 2], rel=1e-9))
    assert result.branch.value[[0, -1]].tolist() == [1, 1]


def test_the_critical_patch_size_is_found_though_the_range_starts_below_it():
    result = scanned(habitat({"u": "0.5*lap(u) + 2*u*(1 - u(t - 0.1))"}, HOSTILE, "L", L=1), "L", 1, 4)
    assert points_of(result) == ([("transcritical", -1)], pytest.approx([np.pi / 2], rel=1e-8))
    assert result.branch.ends == ("extinction", "range")
    assert result.stable_intervals == [pytest.approx((np.pi / 2, 4))]
    shape = result.bifurcations[0].eigenfunction
    assert shape.re["u"] == pytest.approx(np.sin(2 * shape.x), abs=1e-6)


def test_the_branch_points_of_the_trivial_profile_have_their_kinds_and_coefficients():
    model = habitat({"u": "lap(u) + r*u - u^2"}, HOSTILE, "pi", r=2)
    with forced_discretised_path():
        result = scanned(model, "r", 0, 6, equilibrium={"u": 0})
    assert points_of(result) == ([("transcritical", 1), ("pitchfork", 1)], pytest.approx([1, 4], rel=1e-9))
    first, second = result.bifurcations
    assert (first.mode, second.mode) == (0, 1)
    assert first.normal_form.quadratic == pytest.approx(-8 / (3 * np.pi))
    assert complex(second.normal_form.linear) == pytest.approx(1)


def test_the_side_branch_of_a_pitchfork_is_followed_through_it():
    model = habitat({"u": "lap(u) + r*u - u^3"}, HOSTILE, "pi", r=3) | {"species": {"u": {"sign": "any"}}}
    result = scanned(model, "r", 3, 0, equilibrium={"u": "1.6*sin(x)"})
    assert points_of(result) == ([("pitchfork", 0)], pytest.approx([1], rel=1e-8))
    assert result.branch.state["u"][0] == pytest.approx(-result.branch.state["u"][-1])


def test_the_flow_that_washes_a_population_out():
    def mismatch(q):
        k = np.sqrt(4 * 0.1 * 2 - q * q) / 0.2
        return 3 * k - 2 * np.arctan(q / (0.2 * k))

    result = scanned(habitat(FLOW, RIVER, 3, d=0.1, q=1, r=2), "q", 0, 2)
    assert points_of(result) == ([("transcritical", 1)], pytest.approx([brentq(mismatch, 0.1, 0.89)], rel=1e-8))


def test_at_a_peclet_number_of_a_thousand_the_roots_are_exact_and_well_conditioned():
    result = answer("stability", habitat(FLOW, HOSTILE, d=1e-3, q=1, r=200), equilibrium={"u": 0})
    assert (result.verdict, result.unresolved) == ("stable", [])
    assert [entry.roots[0].re for entry in result.modes] == pytest.approx(-50 - 1e-3 * (np.pi * np.arange(1, 5)) ** 2)
    assert result.leading.condition == pytest.approx(1, abs=0.01)


def test_a_boundary_layer_is_resolved():
    model = habitat({"u": "1e-3*u_xx - u_x + 1"}, HOSTILE)
    profile = answer("stability", model).profile
    assert profile.values["u"] == pytest.approx(profile.x - np.exp(1e3 * (profile.x - 1)), abs=1e-8)


def test_an_eigenfunction_that_does_not_grow_downstream_is_recovered():
    result = answer("stability", habitat({"u": "1e-3*u_xx - u_x + u*(2 - u(t - 1))"}, {"u": "neumann"}))
    assert complex(result.leading.root) == pytest.approx(lambertw(-2), rel=1e-8)
    assert result.leading.eigenfunction.re["u"] == pytest.approx(1, abs=1e-5)


def test_the_threshold_of_an_epidemic_whose_total_is_conserved():
    def mismatch(b):
        k, decay = np.sqrt((b - 1) / 0.05), np.sqrt((2 - b) / 0.05)
        return k * np.tan(k) - decay * np.tanh(decay)

    recovery = "(1 + step(x - 1))*I"
    equations = {"S": f"0.1*lap(S) - b*S*I/(S + I) + {recovery}", "I": f"0.05*lap(I) + b*S*I/(S + I) - {recovery}"}
    model, threshold = habitat(equations, None, 2, b=1), brentq(mismatch, 1.001, 1.12)
    free = scanned(model, "b", 0.5, 1.3, equilibrium={"S": 3, "I": 0})
    endemic = scanned(model, "b", 2, 0.5, equilibrium={"S": 2, "I": 1})
    assert points_of(free) == ([("transcritical", 1)], pytest.approx([threshold], rel=1e-8))
    assert points_of(endemic) == ([("transcritical", -1)], pytest.approx([threshold], rel=1e-8))
    assert endemic.branch.state["S"] + endemic.branch.state["I"] == pytest.approx(3)
    with pytest.raises(Refusal, match=r"conserves the total of S \+ I"):
        answer("stability", model)


def test_the_flux_is_continuous_where_diffusion_jumps():
    model = habitat(
        {"u": "div((1 + 3*step(x))*grad(u))"}, {"u": {"left": "u = 0", "right": "u = 1"}}, {"from": -1, "to": 2}
    )
    profile = answer("stability", model).profile
    assert profile.values["u"] == pytest.approx(np.interp(profile.x, [-1, 0, 2], [0, 2 / 3, 1]), abs=1e-10)


def test_the_edge_of_a_habitat_moves_with_the_parameter_and_out_of_the_domain():
    result = scanned(habitat({"u": "lap(u) + u*(2*step(a - x) - 1 - u)"}, None, 2, a=1), "a", 0.1, 2.5)
    assert points_of(result)[1] == pytest.approx([brentq(lambda a: np.tan(a) - np.tanh(2 - a), 0.1, 1)], rel=1e-8)
    assert result.branch.state["u"][-1] == pytest.approx(1)


def test_a_species_that_only_drifts():
    model = habitat({"u": "-u_x - 0.5*u"}, {"u": {"left": "u = b*mean(u)*exp(-mean(u))"}}, 2, b=3)
    assert points_of(scanned(model, "b", 1, 5))[1] == pytest.approx([1 / (1 - np.exp(-1))], rel=1e-8)


def test_a_species_at_rest():
    model = habitat({"u": "lap(u) - u + v", "v": "v*(r - v) + u - v"}, HOSTILE, "pi", r=1)
    assert points_of(scanned(model, "r", 0.1, 0.9))[1] == pytest.approx([0.5], rel=1e-8)


def test_a_ring_with_a_source_and_a_drift():
    model = habitat({"u": "lap(u) - u_x - u + 2 + cos(x)"}, None, {"length": "2*pi", "periodic": True})
    result = answer("stability", model)
    assert result.profile.values["u"] == pytest.approx(2 + (np.exp(1j * result.profile.x) / (2 + 1j)).real, abs=1e-9)
    assert [complex(entry.roots[0]) for entry in result.modes[:3]] == pytest.approx([-1, -2 + 1j, -5 + 2j])


def test_a_kernel_wraps_round_a_ring():
    rate = "lap(u) - average(step(1 - abs(x - y)), u) + 2 + cos(x)"
    profile = answer("stability", habitat({"u": rate}, None, {"length": "2*pi", "periodic": True})).profile
    assert profile.values["u"] == pytest.approx(2 + np.cos(profile.x) / (1 + np.sin(1)), abs=1e-8)


def test_a_source_that_is_narrower_than_the_first_nodes_is_seen():
    result = answer("stability", habitat({"u": "0.01*lap(u) - u + exp(-((x - 0.37)/0.003)^2)"}))
    assert result.state["u"] == pytest.approx(0.003 * np.sqrt(np.pi), rel=1e-7)


def test_unstable_waves_far_shorter_than_the_profile_are_all_counted():
    equations = {"u": "5e-4*lap(u) + 2 - 4.2*u + u^2*v", "v": "5e-3*lap(v) + 3.2*u - u^2*v"}
    model = habitat(equations, {"u": "u = 2", "v": "v = 1.6 + 1e-9*x"})
    blocks = [np.array([[2.2, 4], [-3.2, -4]]) - (k * np.pi) ** 2 * np.diag([5e-4, 5e-3]) for k in range(1, 99)]
    result = answer("stability", model, equilibrium={"u": 2, "v": 1.6})
    assert (result.unstable_roots, result.unresolved) == ((np.linalg.eigvals(blocks).real > 0).sum(), [])


def test_a_closed_branch():
    model = habitat({"u": "lap(u) + 1 - p^2 - (u - 3)^2"}, {"u": "dn(u) + 0.01*(u - 3) = 0"}, p=0)
    result = scanned(model, "p", -2, 2)
    assert (result.branch.ends, [point.type for point in result.bifurcations]) == (("closed",) * 2, ["fold"] * 2)
    assert result.bifurcations[0].value == pytest.approx(-result.bifurcations[1].value, rel=1e-9)


@pytest.mark.parametrize(("diffusion", "domain"), [("1 - x^2", {"from": -1, "to": 1}), ("x*(L - x)", {"length": "L"})])
def test_where_diffusion_vanishes_at_an_end_the_regular_solution_is_meant(diffusion, domain):
    """The eigenfunctions are Legendre's polynomials."""
    result = answer("stability", habitat({"u": f"div(({diffusion})*grad(u)) + u*(1 - u)"}, {}, domain, L=7))
    roots = sorted(-root.re for entry in result.modes for root in entry.roots)
    assert result.state["u"] == pytest.approx(1) and not result.unresolved
    assert roots[:3] == pytest.approx([1, 3, 7], abs=1e-8)


def test_a_scan_goes_on_where_two_breaks_pass_each_other():
    """A source between x = a and x = 1 − a closes up, and opens again as a sink. The mean is a cubic in its width."""
    model = habitat({"u": "lap(u) + 5 + step(x - a) - step(x - 1 + a)"}, HOSTILE, a=0.3)
    branch = scanned(model, "a", 0.02, 0.97).branch
    width = 1 - 2 * branch.value
    assert branch.ends == ("range", "range") and branch.value[-1] == 0.97
    assert branch.state["u"] == pytest.approx(5 / 12 + width / 8 - width**3 / 24, abs=1e-9)
    diagram = answer("diagram", model, vary=("a", 0.4, 0.6), at=[0.5])
    assert len(diagram.branches) == 1
