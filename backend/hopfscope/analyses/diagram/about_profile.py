"""The steady profiles along one parameter, and the branches of orbits that leave them."""

from hopfscope.analyses.diagram.analysis import combine_trees, preview_trees
from hopfscope.analyses.diagram.assembly import assemble_diagram
from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.origins import unfollowed_note
from hopfscope.analyses.diagram.profile_start import profile_tree_from_run
from hopfscope.analyses.diagram.profile_tree import ProfileTree
from hopfscope.analyses.scan.profile_start import profile_curve_along
from hopfscope.branches.records import DiagramRequest
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.discretisation.record import BranchSolution


def _steady_profiles(request: DiagramRequest, work: Work) -> ProfileTree:
    def offer(tree: BranchTree) -> None:
        work.preview(lambda: assemble_diagram(request, [tree], pending=1))

    profiles = ProfileTree(request, profile_curve_along(request.problem(), request.vary), work, offer)
    profiles.add_meant()
    if not request.equilibrium:
        profiles.add_coexisting()
    return profiles


def _plan(request: DiagramRequest, work: Work) -> list[Payload]:
    """The steady branches are found here, as each may rule out others. The parts are a simulation and the orbits."""
    try:
        profiles = _steady_profiles(request, work)
        tree = profiles.tree
        for _, one in profiles.hopf_points:
            where = request.vary.name, one.listed.value, "a steady profile"
            reason = "Cycles about a profile are not followed."
            tree.unresolved.append(
                unfollowed_note(reason, profiles.curve.system.problem.model.domain, "hopf", one.listed.mode, *where)
            )
    except Refusal as refusal:
        work.check()
        if request.start is None:
            raise
        tree = BranchTree(unresolved=[Unresolved(reason=f"No steady profile is shown. {refusal.detail}")])
    start = request.start
    known = [p.solution for branch in tree.branches for p in branch.points if start and p.value == start.value]
    return [{"tree": tree.model_dump_json()}, *([{"known": [one.model_dump() for one in known]}] if start else [])]


def _compute(request: DiagramRequest, part: Payload, work: Work) -> Payload:
    if "tree" in part:
        return [part["tree"]]
    assert request.start
    known = [BranchSolution.model_validate(solution) for solution in part["known"]]
    return [profile_tree_from_run(request, request.start, known, work).model_dump_json()]


profile_diagram = Stages(_plan, _compute, combine_trees, preview_trees)
