"""`planforms` against closed forms and against steady patterns that are computed in Fourier series."""

import numpy as np
import pytest
from scipy.optimize import brentq

import hopfscope
from hopfscope.core.errors import Refusal
from tests.support.typed import typed

pytestmark = pytest.mark.filterwarnings("ignore:.*taken for (a )?densit")

BRUSSELATOR = {"u": "lap(u) + A - (B + 1)*u + u^2*v", "v": "D*lap(v) + B*u - u^2*v"}
TAXIS = {"u": "lap(u) - chi*div(u*grad(v)) + 0.5*u*(1 - u)", "v": "lap(v) + u - v"}
NAMES = ("value", "wavenumber", "linear", "quadratic", "cubic", "cross", "square")


def planforms(equations, vary, domain=None, equilibrium=None, **parameters):
    model = typed(equations, **{vary[0]: vary[1]}, **parameters) | {"domain": domain or {"length": 5}}
    return hopfscope.planforms(model, vary=vary, equilibrium=equilibrium)


def only(*arguments, **parameters):
    result = planforms(*arguments, **parameters)
    assert not result.unresolved
    (onset,) = result.onsets
    return onset


def numbers(onset):
    return [getattr(onset, name) for name in NAMES]


def stable(onset):
    return {planform.name: planform.stable for planform in onset.planforms if planform.stable}


@pytest.mark.parametrize(
    ("a", "d", "patterns"), [(4.5, 8, "stripes holes"), (3, 16, "spots squares"), (2, 4, "stripes")]
)
def test_the_amplitude_equations_of_the_brusselator(a, d, patterns):
    """The classical coefficients are for the amplitude of u, and in a time whose unit is `slowness`."""
    onset, x = only(BRUSSELATOR, ("B", 1, 9), A=a, D=d), a / np.sqrt(d)
    first, slowness = 1 / np.hypot(1, (1 + x) / (x * d)), (1 - 1 / d) / (1 + x)
    quadratic = 2 * (1 - x) / (a * (1 + x)) * first / slowness
    cubic = (8 - 38 * x - 5 * x**2 + 8 * x**3) / (9 * a**2 * x * (1 + x)) * first**2 / slowness
    expected = [(1 + x) ** 2, np.sqrt(x), 1 / (1 + x) ** 2 / slowness, quadratic, cubic]
    assert numbers(onset)[:5] == pytest.approx(expected, rel=1e-9)
    assert list(stable(onset)) == patterns.split()
    assert onset.on_boundary and onset.eigenvector["u"] == pytest.approx(first)


def steady_growth(amplitudes, angle, wavenumber):
    """The p at which the model of the next test has a steady pattern with these amplitudes, in a series."""
    m, n = np.meshgrid(*[np.fft.fftfreq(12, 1 / 12)] * 2, indexing="ij")
    kx, ky = wavenumber * (m + n * np.cos(angle)), wavenumber * n * np.sin(angle)
    matrices = np.array([[1.0, -1], [4, -3]]) - (kx**2 + ky**2)[..., None, None] * np.diag([1, 9])
    values, right = np.linalg.eig(matrices[1, 0])
    left, q = np.linalg.inv(right)[values.argmax()], right[:, values.argmax()]
    left, q = left * np.sign(q[0]), q * np.sign(q[0])
    critical, is_critical = np.zeros((12, 12, 2)), np.isclose(np.hypot(kx, ky), wavenumber)
    for (i, j), amplitude in zip([(1, 0), (0, 1), (1, 1)], amplitudes, strict=False):
        critical[i, j] = critical[-i, -j] = amplitude * q
    matrices[is_critical] -= np.outer(q, left)
    series, p = critical, 0.0
    for _ in range(30):
        factors = [1, 1j * kx, 1j * ky, -(kx**2), -(ky**2), -kx * ky]
        jets = np.array([np.fft.ifft2(f * series.transpose(2, 0, 1), norm="forward").real for f in factors])
        (u, ux, uy, uxx, uyy, uxy), (v, vx, vy, vxx, vyy, _) = jets.swapaxes(0, 1)
        first = 0.4 * u**2 - u**3 - (ux * vx + uy * vy + u * (vxx + vyy)) + uxx * uyy - uxy**2
        forcing = np.fft.fft2([first, u * np.mean(u * v) + 0.5 * np.mean(u**2) + u * v], norm="forward").real
        forcing = forcing.transpose(1, 2, 0)
        p = -left @ forcing[1, 0] / amplitudes[0]
        forcing[is_critical] -= np.outer(forcing[is_critical] @ left, q)
        series = critical - np.linalg.solve(matrices + p * np.eye(2), forcing[..., None])[..., 0]
    return p


def test_every_coefficient_against_steady_patterns_with_taxis_means_and_second_derivatives():
    equations = {
        "u": "lap(u) + (p + 1)*u - v + 0.4*u^2 - u^3 - div(u*grad(v)) + u_xx*u_yy - u_xy^2",
        "v": "9*lap(v) + 4*u + (p - 3)*v + u*mean(u*v) + 0.5*mean(u^2) + u*v",
    }
    onset = only(equations, ("p", -0.2, 0.2), {"radius": 1}, {"u": 0, "v": 0})
    assert numbers(onset)[:3] == pytest.approx([0, 3**-0.5, 1], abs=1e-10)
    r, k = 2e-4, onset.wavenumber
    up, down = (steady_growth([sign * r] * 3, 2 * np.pi / 3, k) for sign in (1, -1))
    stripes, squares = (steady_growth([r] * count, np.pi / 2, k) / r**2 for count in (1, 2))
    expected = [(down - up) / (2 * r), -stripes, (stripes - (up + down) / (2 * r**2)) / 2, stripes - squares]
    assert numbers(onset)[3:] == pytest.approx(expected, rel=1e-4)


def test_the_domain_and_the_spelling_of_the_derivatives_play_no_part():
    expected = numbers(only(TAXIS, ("chi", 2, 6)))
    for domain in ({"radius": 1e-3}, {"length": 400, "width": "chi", "periodic": True}):
        assert numbers(only(TAXIS, ("chi", 6, 0.1, "log"), domain)) == pytest.approx(expected, rel=1e-8)
    for diffusion in ("u_xx", "lap(u)"):
        in_x = TAXIS | {"u": f"{diffusion} - chi*(u_x*v_x + u*v_xx) + 0.5*u*(1 - u)"}
        with pytest.warns(UserWarning, match="u_xx was read as lap"):
            assert numbers(only(in_x, ("chi", 2, 6))) == pytest.approx(expected, rel=1e-8)


def test_other_units_change_only_what_they_must():
    """Here u is counted in millionths, v in thousands, time in units of 1e5 and length in units of 1e-4."""
    equations = {"u": "1e13*(lap(u) - 1e3*chi*div(u*grad(v))) + 5e4*u*(1 - u/1e6)", "v": "1e13*lap(v) + 1e-4*u - 1e5*v"}
    plain, scaled = only(TAXIS, ("chi", 2, 6)), only(equations, ("chi", 2, 6))
    length = np.hypot(1e6 * plain.eigenvector["u"], 1e-3 * plain.eigenvector["v"])
    factors = [1, 1e-4, 1e5, 1e5 / length, *[1e5 / length**2] * 3]
    assert numbers(scaled) == pytest.approx(np.multiply(numbers(plain), factors), rel=1e-8, abs=0)
    assert stable(scaled) == {name: [pytest.approx(ends)] for name, (ends,) in stable(plain).items()}
    assert [*scaled.trusted, scaled.quadratic_size] == pytest.approx([*plain.trusted, plain.quadratic_size])
    assert scaled.branches[0].norm == pytest.approx(plain.branches[0].norm * length)
    assert scaled.latex[1].startswith(r"\dot{A}_1 = 24264.1\, (\chi - 2.91421)\, A_1 + 0.012132\, \bar{A}_2 \bar{A}_3")


def test_a_delay_slows_the_amplitudes_and_moves_no_threshold_or_stripe():
    plain = only(TAXIS, ("chi", 2, 6))
    delayed = only(TAXIS | {"v": "lap(v) + u(t - 0.7) - v"}, ("chi", 2, 6))
    square = plain.wavenumber**2
    slowing = 1 + 0.7 * plain.value * square / (1.5 + 2 * square)
    for name in ("linear", "quadratic", "cubic", "square"):
        assert getattr(delayed, name) * slowing == pytest.approx(getattr(plain, name), rel=1e-8)


@pytest.mark.parametrize("half_width", [0.4, 1e-5])
def test_both_ends_of_a_window_of_instability_are_found_however_narrow(half_width):
    equations = {name: rate.replace("B", f"(4 + {half_width**2} - (p - 0.1)^2)") for name, rate in BRUSSELATOR.items()}
    opening, closing = planforms(equations, ("p", -1, 1), A=2, D=4).onsets
    assert [opening.value - 0.1, 0.1 - closing.value] == pytest.approx(
        [-half_width] * 2, rel=2e-2 if half_width < 1e-3 else 1e-9
    )
    assert opening.linear > 0 > closing.linear and opening.trusted[1] <= closing.trusted[0] + 1e-12
    assert stable(closing) == {"stripes": [(-1, closing.value)]}


def test_a_second_band_is_an_onset_of_an_unstable_state_and_their_merging_is_none():
    slow = {"w": "9*lap(w) + A - (B + 0.9)*w + w^2*z", "z": "9*D*lap(z) + (B - 0.1)*w - w^2*z + 0.01*(u - A)"}
    first, second = planforms(BRUSSELATOR | slow, ("B", 3, 4.95), A=2, D=4).onsets
    assert numbers(first)[:2] + numbers(second)[:2] == pytest.approx([4, 1, 4.1, 1 / 3])
    assert first.on_boundary and not second.on_boundary and not stable(second)
    assert "already unstable here, to stationary waves" in second.notes[0]


def test_a_state_that_oscillates_already_says_so():
    onset = only(BRUSSELATOR, ("B", 1, 9), A=1, D=2)
    assert onset.value == pytest.approx((1 + 0.5**0.5) ** 2)
    assert not onset.on_boundary and not stable(onset) and "Hopf" in onset.notes[0]


def test_the_onset_is_on_the_followed_state_past_a_fold():
    """In Klausmeier's model the vegetated state turns back at a = 2m."""
    equations = {"n": "lap(n) + w*n^2 - 0.45*n", "w": "100*lap(w) + a - w - w*n^2"}
    result = planforms(equations, ("a", 3, 0.5), None, {"n": 6.5, "w": 0.07})

    def margin(n):
        return 45 - (1 + n**2) - 2 * np.sqrt(45 * (n**2 - 1))

    n = brentq(margin, 1, 6)
    assert [(each.value, each.state["n"]) for each in result.onsets] == [pytest.approx((0.45 * (n + 1 / n), n))]
    assert result.onsets[0].linear < 0 and "exists only for 0.9" in result.notes[0]


def test_a_large_quadratic_term_and_cubic_terms_that_do_not_saturate_are_noted():
    onset = only(BRUSSELATOR, ("B", 1, 30), A=8, D=8)
    assert onset.cubic > 0 and "stripes" not in stable(onset)
    assert any("do not saturate stripes" in note for note in onset.notes)
    assert any("too large" in note for note in onset.notes)
    assert not only(TAXIS, ("chi", 2, 6)).notes


def test_a_species_that_is_conserved_at_every_point():
    """With c + e fixed, the model is that of three species, in whose units the amplitude differs."""
    common = {"v": "lap(v) + c - v", "u": TAXIS["u"]}
    start = {"u": 1, "v": 1, "c": 1}
    full = only(common | {"c": "u*e - c", "e": "c - u*e"}, ("chi", 2, 30), None, start | {"e": 1})
    reduced = only(common | {"c": "u*(2 - c) - c"}, ("chi", 2, 30), None, start)
    ratio = full.eigenvector["v"] / reduced.eigenvector["v"]
    assert numbers(full) == pytest.approx(numbers(reduced) * ratio ** np.array([0, 0, 0, 1, 2, 2, 2]), rel=1e-7)
    assert any("conserved" in note for note in full.notes) and not any("conserved" in note for note in reduced.notes)


def test_a_band_that_begins_with_the_longest_waves_is_no_onset():
    result = planforms(TAXIS | {"u": "lap(u) - chi*div(u*grad(v))"}, ("chi", 0.1, 3), None, {"u": 2, "v": 2})
    assert (result.onsets, result.unresolved) == ([], [])
    assert "At chi = 0.5 a real root of the longest waves" in result.notes[0]


@pytest.mark.parametrize(("term", "word"), [("u_x^2", "anisotropic"), ("(u - 1)*abs(u - 1)", "third derivative")])
def test_an_onset_without_amplitude_equations_is_listed_with_the_reason(term, word):
    result = planforms(TAXIS | {"v": f"lap(v) + u - v + 0.1*{term}"}, ("chi", 2, 6), {"length": 3, "width": 3})
    (onset,) = result.onsets
    assert onset.value == pytest.approx(1.5 + 2**0.5) and onset.cubic is None and not onset.planforms
    assert word in onset.notes[0] and word in result.unresolved[0].reason and word in str(result.figure().to_dict())


def test_what_has_no_planforms_is_refused_by_name():
    with pytest.raises(Refusal, match="no space"):
        hopfscope.planforms(typed({"u": "r*u*(1 - u)"}, r=1), vary=("r", 1, 2))
    with pytest.raises(Refusal, match="kernel"):
        planforms({"u": "lap(u) + r*u*(1 - average(exp(-(x - y)^2), u))"}, ("r", 1, 2))
    with pytest.raises(Refusal, match="wavenumber"):
        hopfscope.planforms("brusselator", vary=("wavenumber", 1, 2))
    with pytest.raises(Refusal, match="anisotropic"):
        planforms({"u": "u_xx + r*u*(1 - u)"}, ("r", 1, 2), {"length": 1, "width": 1})


def test_the_figure_and_the_tables_show_the_ranges(tmp_path):
    result = planforms(TAXIS, ("chi", 2, 6))
    lines = [trace for trace in result.figure().data if trace.meta["kind"] == "planform"]
    assert {line.meta["name"] for line in lines} == {"stripes", "spots", "holes", "squares", "mixed"}
    assert {line.meta["name"] for line in lines if line.line.dash == "solid"} == {"stripes", "spots"}
    for branch in result.onsets[0].branches:
        if branch.name == "spots" and branch.stable:
            assert [tuple(branch.value[[0, -1]])] == stable(result.onsets[0])["spots"]
    table = result.save(tmp_path / "ranges.tex", "ranges").read_text()
    assert "spots & hexagonal & $2.911047$ & $6$ & $2.911047$ & $4.473154$" in table


def test_two_copies_of_a_model_are_critical_at_once_and_say_so():
    def copies(scale):
        twin = {"w": f"{scale}*lap(w) + A - (B + 1)*w + w^2*z", "z": f"{scale}*D*lap(z) + B*w - w^2*z"}
        return planforms(BRUSSELATOR | twin, ("B", 3, 4.5), A=2, D=4)

    same, apart = copies(1), copies(25)
    assert not same.onsets and "no simple root" in same.unresolved[0].reason
    assert sorted(onset.wavenumber for onset in apart.onsets) == pytest.approx([0.2, 1])
    assert ["Another band" in entry.reason for entry in apart.unresolved] == [True, True]
    assert all(apart.figure(point=i) for i in (0, 1))


@pytest.mark.parametrize(("start", "end", "words"), [(1, 3, "No stationary wave"), (4.2, 6, "grow already")])
def test_a_range_without_an_onset_says_on_which_side_it_lies(start, end, words):
    result = planforms(BRUSSELATOR, ("B", start, end), A=2, D=4)
    assert not result.onsets and words in result.notes[0] and words in str(result.figure().to_dict())
