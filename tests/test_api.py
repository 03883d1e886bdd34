"""The Python API."""

import inspect
import subprocess
import sys

import plotly.graph_objects
import pytest

import hopfscope
from hopfscope.analyses import ANALYSES

WRIGHT = '[equations]\nx = "-a*x(t - 1)*(1 + x)"\n[parameters]\na = 1\n'


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_is_a_typed_function(name):
    signature = inspect.signature(getattr(hopfscope, name))
    assert name in hopfscope.__all__
    assert list(signature.parameters) == list(ANALYSES[name].request.model_fields)
    assert signature.return_annotation is ANALYSES[name].result


def test_a_model_may_be_a_path_a_file_or_a_dict(tmp_path):
    path = tmp_path / "wright.toml"
    path.write_text(WRIGHT, encoding="utf-16")
    for model in (path, str(path), hopfscope.load_model(path), hopfscope.load_model(path).model_dump()):
        assert hopfscope.stability(model, parameters={"a": 2}, equilibrium={"x": 0}).unstable_roots == 2


def test_a_result_draws_itself():
    result = hopfscope.scan("predator-taxis", vary={"name": "tau", "from": 0, "to": 1})
    assert isinstance(result.figure(), plotly.graph_objects.Figure)
    assert result.figure("states", theme="dark").layout.paper_bgcolor != result.figure("states").layout.paper_bgcolor


def test_a_mistaken_field_is_a_refusal_that_names_it():
    with pytest.raises(hopfscope.Refusal, match="paramters"):
        hopfscope.stability("predator-taxis", paramters={})


def test_importing_the_package_loads_no_engine_and_a_subpackage_hides_no_function():
    code = "import sys, hopfscope; print('numba' in sys.modules); from hopfscope.simulation import request; "
    code += "print(callable(hopfscope.simulation))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "True"]


def test_warming_up_compiles_every_kernel_that_python_calls():
    """Otherwise some user's first request would wait for the compiler."""
    code = """
import json, pathlib
from numba.core.dispatcher import Dispatcher
import hopfscope
from hopfscope.analyses import warm_up
from hopfscope.core.work import Work
warm_up(Work())
late, compile = set(), Dispatcher.compile
Dispatcher.compile = lambda self, signature: (late.add(self.__name__), compile(self, signature))[1]
for file in pathlib.Path("tests/acceptance/cases").glob("*.json"):
    for case in json.loads(file.read_text(encoding="utf-8")):
        if "refused" not in case["expect"] and file.stem not in ("outcomes", "normal-forms"):
            getattr(hopfscope, case["path"])(**case["body"])
print(sorted(late))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
