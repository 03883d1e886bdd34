"""One word has one meaning in the package."""

import ast
from collections import defaultdict
from pathlib import Path

import hopfscope

# Each kind of delay, each group of routes and each program defines these.
BY_PROTOCOL = {"transform", "bound", "quadrature", "density", "router", "main"}


def defined_names(module):
    for node in ast.parse(module.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            yield from (name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name))


def test_no_public_name_is_defined_in_two_modules():
    package, homes = Path(hopfscope.__file__).parent, defaultdict(set)
    for module in package.rglob("*.py"):
        for name in set(defined_names(module)) - BY_PROTOCOL:
            homes[name].add(str(module.relative_to(package)))
    assert len(homes) > 1000
    assert {name: modules for name, modules in homes.items() if len(modules) > 1 and not name.startswith("_")} == {}
