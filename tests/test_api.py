"""The Python API."""

import ast
import inspect
import math
import multiprocessing
import pkgutil
import re
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import plotly.graph_objects
import pytest

import hopfscope
from hopfscope.registry import ANALYSES
from tests.support.servers import ROOT

WRIGHT = '[equations]\nx = "-a*x(t - 1)*(1 + x)"\n[parameters]\na = 1\n'


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_is_a_typed_function(name):
    signature = inspect.signature(getattr(hopfscope, name))
    assert name in hopfscope.__all__
    assert list(signature.parameters) == list(ANALYSES[name].request.model_fields)
    assert signature.return_annotation is ANALYSES[name].result


@pytest.mark.parametrize("name", ANALYSES)
def test_a_signature_has_the_defaults_of_its_request(name):
    parameters = inspect.signature(inspect.unwrap(getattr(hopfscope, name))).parameters
    for key, field in ANALYSES[name].request.model_fields.items():
        expected = inspect.Parameter.empty if field.is_required() else None if field.default_factory else field.default
        assert parameters[key].default == expected, key
        assert parameters[key].annotation.endswith("| None") == (expected is None), key


@pytest.mark.parametrize("name", [*ANALYSES, "model", "load_model"])
def test_the_source_explains_every_argument(name):
    """It is the source that an editor reads."""
    function = getattr(hopfscope, name)
    written = ast.get_docstring(ast.parse(inspect.getsource(function)).body[0])
    assert written == inspect.getdoc(function)
    assert re.findall(r"^    (\w+): \S", written, re.MULTILINE) == list(inspect.signature(function).parameters)


def test_a_type_checker_sees_the_signatures(tmp_path):
    lines = [
        "import hopfscope, numpy as np",
        "from hopfscope.models.file import ModelFile",
        "model: ModelFile = hopfscope.model('hutchinson')",
        "value: float = hopfscope.scan(model, vary=('tau', 0, np.float32(2))).bifurcations[0].value",
        "hopfscope.map(model, x=('r', 1, 2, np.int64(5), 'log'), y={'name': 'tau', 'from': 0, 'to': 1})",
        "hopfscope.simulation(model, initial={'u': 1}, window=(0, 1), history=hopfscope.simulation(model).end)",
        "hopfscope.diagram(model, vary=('tau', 0, 2), at=np.linspace(0, 2, 3), modes=range(2))",
        "hopfscope.scan(model)  # call-arg",
        "hopfscope.scan(model, vary=('tau', 0))  # arg-type",
        "hopfscope.stability(model, paramters={})  # call-arg",
        "hopfscope.simulation(model).verdict  # attr-defined",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, "-m", "mypy", tmp_path / "use.py"], cwd=ROOT, capture_output=True, text=True)
    expected = [(str(i), line.partition("# ")[2]) for i, line in enumerate(lines, 1) if "#" in line]
    assert re.findall(r"use.py:(\d+): error: .*\[([\w-]+)\]", done.stdout) == expected, done.stdout


def test_a_model_may_be_a_path_a_text_a_file_or_a_dict(tmp_path):
    path = tmp_path / "wright a=1.toml"
    path.write_text(WRIGHT, encoding="utf-16")
    for model in (
        path,
        str(path),
        WRIGHT + "# wright.toml",
        hopfscope.load_model(path),
        hopfscope.model(WRIGHT).model_dump(),
    ):
        assert hopfscope.model(model) == hopfscope.model(WRIGHT)
        assert hopfscope.stability(model, parameters={"a": 2}, equilibrium={"x": 0}).unstable_roots == 2


def test_a_result_draws_itself():
    result = hopfscope.scan("predator-taxis", vary={"name": "tau", "from": 0, "to": 1})
    assert isinstance(result.figure(), plotly.graph_objects.Figure)
    assert result.figure("states", theme="dark").layout.paper_bgcolor != result.figure("states").layout.paper_bgcolor


def test_numpy_numbers_and_tuples_serve_everywhere():
    one, two = np.int64(1), np.float32(2)
    model = {"equations": {"u": "lap(u) + r*u*(1 - u(t - tau))"}, "parameters": {"r": one, "tau": {"value": two}}}
    model |= {"domain": {"length": np.int32(3)}}
    scan = hopfscope.scan(model, parameters={"r": np.array(2.0)}, vary=("tau", 0, one), graphs=np.False_)
    assert scan.bifurcations[0].value == pytest.approx(math.pi / 4)
    run = hopfscope.simulation(
        model, initial={"u": np.float64(0.25)}, t_end=one, frames=np.uint8(3), window=np.arange(2)
    )
    assert run.values["u"][0] == pytest.approx(0.25)
    assert run.figure("series", x=one).data
    plane = hopfscope.map(hopfscope.ModelFile(**model), x=("r", one, 4, np.int16(3), "log"), y=("tau", 0, two, 2))
    assert (plane.x, plane.y) == (pytest.approx([1, 2, 4]), pytest.approx([0, 2]))


def test_a_range_may_run_downward():
    scan = hopfscope.scan("hutchinson", vary=("tau", 1.6, 0))
    assert scan.stable_intervals == [pytest.approx((0, math.pi / 2))]
    down, up = (hopfscope.map("hutchinson", x=("r", *ends, 4), y=("tau", 0, 2, 3)) for ends in [(2, 1), (1, 2)])
    assert (down.x.tolist(), down.verdict.tolist()) == (up.x.tolist(), up.verdict.tolist())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hopfscope.stability("predator-taxis", paramters={}), "`paramters`. Did you mean `parameters`"),
        (lambda: hopfscope.scan("hutchinson"), "`vary`: this field is required"),
        (lambda: hopfscope.scan("hutchinson", vary=("tau", 2)), r"`vary`: a range is \(name, from, to\)"),
        (lambda: hopfscope.stability("hutchinson", parameters={"r": np.ones(2)}), "`parameters.r`"),
        (lambda: hopfscope.stability("hutchinsn"), "Did you mean `hutchinson`"),
        (lambda: hopfscope.stability(np.ones(2)), "`model`"),
        (lambda: hopfscope.stability("hutchinson").figure(theme="blue"), "`theme`"),
    ],
)
def test_a_mistake_is_a_refusal_that_names_it(call, message):
    with pytest.raises(hopfscope.Refusal, match=message):
        call()


def test_a_warning_of_an_answer_is_issued_from_the_line_of_the_call():
    with warnings.catch_warnings(record=True, action="always") as caught:
        result, line = hopfscope.equilibria({"equations": {"u": "u - u^3"}}), inspect.currentframe().f_lineno
    assert [(str(one.message), one.category, one.filename, one.lineno) for one in caught] == [
        (sentence, hopfscope.HopfscopeWarning, __file__, line) for sentence in result.warnings
    ]
    assert "taken for a density" in result.warnings[0]


def test_printed_equations_are_a_model_and_a_guess_in_them_warns_from_the_line_of_the_call():
    printed = r"\frac{du}{dt} = r u (1 - u(t - \tau))" + "\nr = 2, tau = 1"
    for model in (printed, hopfscope.model(printed)):
        assert hopfscope.scan(model, vary=("tau", 0, 1)).bifurcations[0].value == pytest.approx(math.pi / 4)
    with pytest.warns(hopfscope.HopfscopeWarning, match="utau") as caught:
        hopfscope.model('[equations]\nu = "1 - utau"\n[parameters]\ntau = 1')
    assert {one.filename for one in caught} == {__file__}


def test_a_text_is_checked_at_once_but_a_loaded_file_may_be_completed(tmp_path):
    (tmp_path / "model.toml").write_text(text := '[equations]\nu = "b - u"')
    with pytest.raises(hopfscope.Refusal, match="`b`"):
        hopfscope.model(text)
    model = hopfscope.load_model(tmp_path / "model.toml")
    model.parameters["b"] = 2
    assert hopfscope.stability(model).state == {"u": pytest.approx(2)}


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_results_and_refusals_come_back_from_other_processes(method):
    models = [hopfscope.model(WRIGHT), {"equations": {"x": "-2*a*x(t - 1)"}, "parameters": {"a": 1}}]
    along = partial(hopfscope.scan, vary=("a", 0.1, 2), equilibrium={"x": 0})
    along(models[0])
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        scans = list(pool.map(along, models))
        refusal = pool.submit(hopfscope.map, "hutchinson", x=("r", 0, 1, 10**6), y=("tau", 0, 1)).exception()
        assert pool.submit(hopfscope.model, WRIGHT).result() == models[0]
    assert [scan.table()["a"][0] for scan in scans] == pytest.approx([math.pi / 2, math.pi / 4])
    assert scans[1].figure().data
    assert (type(refusal), refusal.detail, refusal.fields) == (
        hopfscope.Refusal,
        str(refusal),
        {"limit": "axis_points"},
    )


def test_importing_the_package_loads_no_engine_and_no_module_has_the_name_of_a_function():
    assert not {module.name for module in pkgutil.iter_modules(hopfscope.__path__)} & set(hopfscope.__all__)
    code = "import sys, hopfscope; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_warming_up_compiles_every_kernel_that_python_calls():
    """Otherwise some user's first request would wait for the compiler."""
    code = """
import json, pathlib
from numba.core.dispatcher import Dispatcher
import hopfscope
from hopfscope.registry import warm_up
from hopfscope.core.work import Work
warm_up(Work())
late, compile = set(), Dispatcher.compile
Dispatcher.compile = lambda self, signature: (late.add(self.__name__), compile(self, signature))[1]
for file in pathlib.Path("tests/acceptance/cases").glob("*.json"):
    cases = json.loads(file.read_text(encoding="utf-8"))
    for case in cases[: 1 if file.stem in ("branch-curves", "sweeps") else None]:
        is_long = file.stem in ("outcomes", "normal-forms", "atlas") or "shape" in case["expect"].get("one_of", {})
        if not {"refused", "or_told"} & set(case["expect"]) and not is_long:
            getattr(hopfscope, case["path"])(**case["body"])
print(sorted(late))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_file_of_printed_equations_is_named_by_a_string(tmp_path):
    (tmp_path / "model.tex").write_text(r"\dot u = 2 - u")
    assert hopfscope.model(str(tmp_path / "model.tex")).equations == {"u": "2 - u"}


@pytest.mark.parametrize(
    ("model", "fields", "word"),
    [("r*u*(1 - u)", {}, "left side"), (["u' = -u"], {}, "Join"), ("hutchinson", {"tau": 2}, 'parameters={"tau"')],
)
def test_a_natural_slip_is_told_its_remedy(model, fields, word):
    with pytest.raises(hopfscope.Refusal) as caught:
        hopfscope.stability(model, **fields)
    assert word in caught.value.detail
