"""The answer, put together from the trees that have been computed so far."""

from collections.abc import Sequence

from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.branches.records import Branch, DiagramRequest, DiagramResult
from hopfscope.core.schema import Unresolved


def assemble_diagram(request: DiagramRequest, trees: Sequence[BranchTree], pending: int) -> DiagramResult:
    """The steady states come first, then the branch through a simulation, then the others by their origins."""
    problem = request.problem()
    has_base = any(branch.origin in ("constant", "profile") for tree in trees for branch in tree.branches)
    branches: list[Branch] = []
    unresolved: list[Unresolved] = []
    for tree in _distinct(sorted(trees, key=lambda tree: -1 if tree.origin is None else tree.origin)):
        first = len(branches)
        for branch in tree.branches:
            if branch.origin == "switch" and branch is not tree.branches[0]:
                branch.parent = first + (branch.parent or 0)
            elif not has_base:
                branch.parent = None
            branches.append(branch)
        unresolved.extend(note for note in tree.unresolved if note not in unresolved)
    if not pending:
        unresolved += _idle_switches(request, {index for tree in trees for index in tree.switched})
    return DiagramResult(
        parameter=problem.model.parameters[problem.index(request.vary.name)],
        species=list(problem.model.species),
        branches=branches,
        pending=pending,
        unresolved=unresolved,
    )


def _distinct(trees: Sequence[BranchTree]) -> list[BranchTree]:
    """The trees without repeats. Of a branch that was followed from both of its origins, a complete copy is kept."""
    covered: set[int] = set()
    dropped: set[int] = set()
    for index, tree in sorted(enumerate(trees), key=lambda entry: not entry[1].joins):
        if tree.origin in covered:
            dropped.add(index)
        else:
            covered.update(origin for origin in (tree.origin, *tree.joins) if origin is not None)
    return [tree for index, tree in enumerate(trees) if index not in dropped]


def _idle_switches(request: DiagramRequest, used: set[int]) -> list[Unresolved]:
    return [
        Unresolved(
            reason=f"No branch has a {switch.type} event at {request.vary.name} = {switch.value:.6g} to switch at. "
            "Copy the type and the value of an event whose `can_switch` is true.",
            region={request.vary.name: (switch.value, switch.value)},
        )
        for index, switch in enumerate(request.switch)
        if index not in used
    ]
