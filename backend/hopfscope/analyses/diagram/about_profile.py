"""The steady profiles along one parameter, and the branches of orbits that leave them."""

from hopfscope.analyses.diagram.analysis import combine_trees, origin_parts, preview_trees
from hopfscope.analyses.diagram.assembly import assemble_diagram
from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.profile_origin import ProfileOrigin
from hopfscope.analyses.diagram.profile_start import profile_tree_from_run
from hopfscope.analyses.diagram.profile_tree import ProfileTree
from hopfscope.analyses.diagram.starts import trees_from_origins
from hopfscope.analyses.scan.profile_start import profile_curve_along
from hopfscope.branches.records import DiagramRequest
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.discretisation.record import BranchSolution


def steady_profile_tree(request: DiagramRequest, work: Work) -> tuple[BranchTree, list[ProfileOrigin]]:
    def offer(tree: BranchTree) -> None:
        work.preview(lambda: assemble_diagram(request, [tree], pending=1))

    profiles = ProfileTree(request, profile_curve_along(request.problem(), request.vary), work, offer)
    profiles.add_meant()
    if not request.equilibrium:
        profiles.add_coexisting()
    origins = (ProfileOrigin.at(point, parent) for parent, point in profiles.hopf_points)
    return profiles.tree, sorted(origins, key=lambda origin: (origin.mode, origin.value))


def _plan(request: DiagramRequest, work: Work) -> list[Payload]:
    """The steady branches are followed here, as each may rule out others. The parts are a simulation and the orbits."""
    try:
        tree, origins = steady_profile_tree(request, work)
    except Refusal as refusal:
        work.check()
        if request.start is None:
            raise
        tree, origins = BranchTree(unresolved=[Unresolved(reason=f"No steady profile is shown. {refusal.detail}")]), []
    parts = origin_parts(request, origins, tree.unresolved)
    if start := request.start:
        points = (point for branch in tree.branches for point in branch.points if point.value == start.value)
        parts[0]["known"] = [point.solution.model_dump() for point in points]
    return [{"tree": tree.model_dump_json()}, *parts]


def _compute(request: DiagramRequest, part: Payload, work: Work) -> Payload:
    """The trees of one part, each as JSON."""
    if "tree" in part:
        return [part["tree"]]
    origins = [ProfileOrigin.model_validate(origin) for origin in part["origins"]]
    if request.start and "group" not in part:
        known = [BranchSolution.model_validate(solution) for solution in part["known"]]
        return [profile_tree_from_run(request, request.start, origins, known, work).model_dump_json()]
    return [tree.model_dump_json() for tree in trees_from_origins(request, origins, part["group"], work)]


profile_diagram = Stages(_plan, _compute, combine_trees, preview_trees)
