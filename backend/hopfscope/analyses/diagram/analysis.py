"""The constant states along one parameter, and the branches of patterns and orbits that leave them."""

from collections.abc import Sequence

from hopfscope.analyses.diagram.assembly import assemble_diagram
from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.constant_branch import constant_tree
from hopfscope.analyses.diagram.constant_search import constant_scans
from hopfscope.analyses.diagram.origin import Origin, origin_groups
from hopfscope.analyses.diagram.origins import ConstantOrigin, origins_on
from hopfscope.analyses.diagram.starts import tree_from_run, trees_from_origins
from hopfscope.analyses.scan.schema import ScanResult
from hopfscope.branches.limits import DIAGRAM_LIMITS
from hopfscope.branches.records import DiagramRequest, DiagramResult
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Payload, Stages, Work


def _plan(request: DiagramRequest, work: Work) -> list[Payload]:
    """The parts are the constant branches, the branch through a simulation, and each group of origins."""
    for value in (request.vary.start, request.vary.end):
        request.problem().changed({request.vary.name: value}).checked()
    notes: list[Unresolved] = []
    try:
        scans = constant_scans(request, notes, work)
    except Refusal as refusal:
        work.check()
        if request.start is None:
            raise
        scans, notes = [], [Unresolved(reason=f"No constant state is shown. {refusal.detail}")]
    parts = origin_parts(request, origins_on(request, scans, notes), notes)
    listed = [scan.model_dump(mode="json") for scan in scans]
    return [{"scans": listed, "notes": [note.model_dump() for note in notes]}, *parts]


def origin_parts(request: DiagramRequest, origins: Sequence[Origin], notes: list[Unresolved]) -> list[Payload]:
    """The part of a simulation, if there is one, and then those of the origins. Any past the limit are noted."""
    origins, surplus = origins[: DIAGRAM_LIMITS.branches], origins[DIAGRAM_LIMITS.branches :]
    if surplus:
        notes.append(_left_out(request, surplus))
    listed = [origin.model_dump(mode="json") for origin in origins]
    groups = ({"origins": listed, "group": group} for group in origin_groups(origins))
    return [*([{"origins": listed}] if request.start else []), *groups]


def _left_out(request: DiagramRequest, origins: Sequence[Origin]) -> Unresolved:
    values = [origin.value for origin in origins]
    lowest = request.problem().model.domain.mode_name(origins[0].mode)
    return Unresolved(
        reason=f"{len(origins):,} branches, of mode {lowest} and above, are not followed: they are past the "
        f"limit of {DIAGRAM_LIMITS.branches:,} branches (the setting HOPFSCOPE_MAX_BRANCHES). "
        "Narrow the range, or choose `modes`.",
        region={request.vary.name: (min(values), max(values))},
    )


def _compute(request: DiagramRequest, part: Payload, work: Work) -> Payload:
    """The trees of one part, each as JSON."""
    if "scans" in part:
        tree = constant_tree(request, [ScanResult.model_validate(scan) for scan in part["scans"]], work)
        tree.unresolved += [Unresolved.model_validate(note) for note in part["notes"]]
        return [tree.model_dump_json()]
    origins = [ConstantOrigin.model_validate(origin) for origin in part["origins"]]
    if request.start and "group" not in part:
        return [tree_from_run(request, request.start, origins, work).model_dump_json()]
    return [tree.model_dump_json() for tree in trees_from_origins(request, origins, part["group"], work)]


def preview_trees(
    request: DiagramRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]
) -> DiagramResult:
    trees = [BranchTree.model_validate_json(tree) for outcome in outcomes for tree in outcome or ()]
    return assemble_diagram(request, trees, pending=sum(outcome is None for outcome in outcomes))


def combine_trees(
    request: DiagramRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work
) -> DiagramResult:
    return preview_trees(request, parts, outcomes)


bifurcation_diagram = Stages(_plan, _compute, combine_trees, preview_trees)
