import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hopfscope
from hopfscope.core.compiling import compiled

HEADER = "from typing import NamedTuple\nimport numpy as np\nfrom hopfscope.core.compiling import compiled\n"
PAIR = "class Pair(NamedTuple):\n    {}: int\n    {}: int\n"

# The file `outer` stays as it is, while `inner` changes between two runs.
CHANGES = {
    "a kernel": (
        "from inner import f\n@compiled\ndef g():\n    return f()\nprint(g())",
        {"1": "@compiled\ndef f():\n    return 1", "22": "@compiled\ndef f():\n    return 22"},
    ),
    "a constant": (
        "from inner import C\n@compiled\ndef g():\n    return C\nprint(g())",
        {"1": "C = 1", "22": "C = 22"},
    ),
    "an array reached through its module": (
        "import inner\n@compiled\ndef g():\n    return inner.A[2500]\nprint(g())",
        {"1": "A = np.ones(5000, int)", "22": "A = np.ones(5000, int)\nA[2500] = 22"},
    ),
    "the fields of an argument": (
        "from inner import Pair\n@compiled\ndef g(pair: Pair):\n    return pair.a\nprint(g(Pair(1, 22)))",
        {"1": PAIR.format("a", "b"), "22": PAIR.format("b", "a") + "\n"},
    ),
    "what stands for a placeholder, two templates down": (
        "import inner\nfrom hopfscope.core.compiling import compiled_template, instantiated\ndef hole(): ...\n"
        "@compiled_template()\ndef g():\n    return hole()\n@compiled_template()\ndef h():\n    return g()\n"
        "print(instantiated(h, {hole: inner.f})())",
        {"1": "@compiled\ndef f():\n    return 1", "22": "@compiled\ndef f():\n    return 22"},
    ),
    "the compiler's flags": (
        "import inner\n@compiled\ndef g(x):\n    return np.isnan(x)\nprint(g(np.nan))",
        {"True": "", "False": "import hopfscope.core.compiling as k\nk._FAST_MATH |= {'nnan'}"},
    ),
}


def run(folder):
    return subprocess.check_output([sys.executable, "outer.py"], cwd=folder, text=True).strip()


@pytest.mark.parametrize("change", CHANGES)
def test_a_cached_kernel_notices_a_change_in_another_file(tmp_path, change):
    outer, versions = CHANGES[change]
    (tmp_path / "outer.py").write_text(HEADER + outer)
    for answer, inner in versions.items():
        (tmp_path / "inner.py").write_text(HEADER + inner)
        assert run(tmp_path) == answer


def test_every_process_gives_the_kernels_the_same_names():
    script = (
        "import gc, hopfscope.registry\n"
        "print(sorted(k.py_func.__qualname__ for k in gc.get_objects() if type(k).__name__ == 'CPUDispatcher'))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "12"
    )
    assert "execute_point_" in first
    assert first == second


def test_a_kernel_may_not_use_what_is_defined_below_it():
    with pytest.raises(NameError, match="defined above"):
        compiled(lambda: LATER)  # noqa: F821


def test_every_compiled_loop_is_bounded():
    """A `while` may spin for ever on a NaN, and compiled code is deaf to Ctrl-C."""
    kernels = [
        node
        for path in Path(hopfscope.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef) and any(ast.unparse(d).startswith("compiled") for d in node.decorator_list)
    ]
    assert len(kernels) > 50
    assert [node.name for node in kernels if any(isinstance(inner, ast.While) for inner in ast.walk(node))] == []
