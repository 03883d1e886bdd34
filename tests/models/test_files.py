"""A model file as people save and type it gives the same model as a clean one."""

import codecs

import pytest

from hopfscope.core.errors import Refusal
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Noise, Steady, T, X
from hopfscope.models.build import build_model
from hopfscope.models.catalogue import builtin_file, builtin_ids
from hopfscope.models.describe import CheckRequest, check, describe_builtin
from hopfscope.models.file import read_model_file
from hopfscope.models.initial import InitialValues
from hopfscope.models.request import ModelRequest

CLEAN = """title = "Mémoire"

[equations]
u = "d·lap(u) + u*(1 - g(u(t - tau)))"

[functions]
"g(w)" = "w²/2"

[parameters]
d = 0.5
tau = { value = 1, min = -1.0, max = 3 }

[domain]
length = "2*pi"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert read_model_file(CLEAN.replace("\n", line_end).encode(encoding)) == read_model_file(CLEAN)


def test_a_big_endian_mark():
    assert read_model_file(codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be")) == read_model_file(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"g(w)"', "g(w)"),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
        ('"w²/2"', "“w²/2”"),
        ('"w²/2"', r'"\frac{w^2}{2}"'),
        ('"w²/2"', r"'\frac{w^2}{2}'"),
        ('"w²/2"', r'"\\frac{w^2}{2}"'),
        ('"w²/2"', '"""\n\\frac{w^2}\n{2}"""'),
        ('"2*pi"', "2*pi  # two waves"),
        ("lap(u)", r"\Delta u"),
        ("(t - tau)", r"\left(t - \tau\right)"),
        ("d = 0.5", "d\u00a0=\u00a0.5"),
        ("d = 0.5", 'd = "0.5"'),
        ("min = -1.0", "min = −1."),
    ],
)
def test_slips_of_typing(clean, typed):
    expected, file = read_model_file(CLEAN), read_model_file(CLEAN.replace(clean, typed))
    assert file.parameters == expected.parameters
    assert build_model(file).rates == build_model(expected).rates
    assert build_model(file).domain.extent is build_model(expected).domain.extent


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (r"w \\-w^2", "w - w^2"),
        (r"\nu w\tilde{d}", "nu*w*d_tilde"),
        (r"\tanh w \notag", "tanh(w)"),
        ("w\\\\(1 - w)", "w*(1 - w)"),
    ],
)
def test_an_escape_eats_no_text(typed, plain):
    text = CLEAN.replace("d = 0.5", "d = 0.5\nnu = 2\nd_tilde = 3")
    found, expected = (build_model(read_model_file(text.replace("w²/2", body))) for body in (typed, plain))
    assert found.rates == expected.rates and not found.warnings


@pytest.mark.parametrize("name", ["nu", "rho", "beta", "theta"])
def test_a_command_as_a_key_keeps_its_first_letter(name):
    file = read_model_file(CLEAN.replace("d = 0.5", f'd = "2*{name}"\n"\\{name}" = 3'))
    assert ModelRequest(model=file, parameters={name: 4}).problem().values.tolist() == [4, 1]


def test_a_misspelled_command_keeps_its_first_letter():
    (error,) = check(CheckRequest(text=CLEAN.replace("w²/2", r"\farc{w}{2}"))).errors
    assert r"`\farc`" in error.detail and r"`\frac`" in error.detail


def test_a_greek_key_answers_to_every_spelling():
    file = read_model_file(CLEAN.replace("tau =", "τ ="))
    assert ModelRequest(model=file, parameters={"tau": 2}).problem().delays.lengths.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("clean", "typed", "word"),
    [
        ("d = 0.5", "d = 0,5", "line 10"),
        ("d = 0.5", "d = nan", "finite"),
        ("d = 0.5", "d = true", "parameters.d"),
        ("[parameters]", "[parameter]", "`parameter`"),
        ('length = "2*pi"', 'length = 1\nboundary = "dirichlet"', "boundary conditions"),
        ("d = 0.5", "d = " + "[" * 2000 + "]" * 2000, "limit"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(clean, typed, word):
    with pytest.raises(Refusal, match=word):
        read_model_file(CLEAN.replace(clean, typed))


def test_every_faulty_expression_is_located_in_the_text():
    text = CLEAN.replace("(1 -", "(r -").replace("w²/2", r"\\frac{w}{c}")
    errors = check(CheckRequest(text=text)).errors
    assert [error.unknown_name for error in errors] == ["r", "c"]
    assert [text.split("\n")[error.line - 1][error.column - 1] for error in errors] == ["r", "c"]


@pytest.mark.parametrize("model_id", builtin_ids(2, habitats=True))
def test_a_built_in_model_survives_saving_and_has_sliders(model_id):
    file = builtin_file(model_id)
    assert read_model_file(file.to_toml()) == file
    assert all(p.min <= p.value <= p.max and p.label for p in describe_builtin(model_id).parameters)


def test_in_a_habitat_no_slider_starts_where_the_model_degenerates():
    model = {
        "equations": {"u": "d*u_xx/Pe - q*u_x + u*(1 - u(t - tau)/K)"},
        "parameters": {"d": 1, "Pe": 2, "q": 1, "tau": 1, "K": 4, "L": 2},
        "domain": {"from": 1, "to": "L"},
        "boundary": {"u": "dirichlet"},
    }
    sliders = check(CheckRequest(model=model)).description.parameters
    assert {p.name: p.min for p in sliders} == {"d": 0.25, "Pe": 0.5, "q": 0, "tau": 0, "K": 1, "L": 1.5}


def test_initial_values():
    model = build_model(read_model_file(CLEAN))
    initial = InitialValues(model, {"u": "u_star + d cos(2x) t + noise() - 2noise()"})
    values = {Steady(0): 3, "d": 0.5, X: 0, T: -1, Noise(0): 0.25, Noise(1): 0.5}
    assert evaluate([initial.expressions[0]], values) == [3 - 0.5 + 0.25 - 1]
    assert initial.needs_steady_state and initial.depends_on_time
    assert not InitialValues(model, {"u": 1}).needs_steady_state
    with pytest.raises(Refusal, match="u_star"):
        InitialValues(model, {"u": "u + 1"})


def test_a_model_with_unknown_names_lists_them_all_and_is_still_typeset():
    answer = check(CheckRequest(model={"equations": {"u": "r*u*(1 - u/K) - h"}}))
    assert [error.unknown_name for error in answer.errors] == ["r", "K", "h"]
    assert answer.latex == [r"\frac{\mathrm{d}u}{\mathrm{d}t} = r\,u\,\left(1 - \frac{u}{K}\right) - h"]
