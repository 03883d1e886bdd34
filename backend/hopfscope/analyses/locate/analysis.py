"""`locate`: parameter values at which several modes are critical at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.locate.homotopy import LocatedPoint, follow_homotopy
from hopfscope.analyses.locate.remarks import remarks
from hopfscope.analyses.locate.scales import parameter_scales
from hopfscope.analyses.locate.schema import Condition, ConditionType, CriticalRoot, LocateRequest, LocateResult
from hopfscope.analyses.scan.analysis import scan_through
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.critical.branch_points import is_pitchfork
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, critical_root, held
from hopfscope.critical.eigenvectors import modes_and_eigenvectors, wave_speed
from hopfscope.critical.other_roots import other_unstable_roots
from hopfscope.critical.refinement import REPORTED_ERROR
from hopfscope.critical.singular import is_regular, singularity
from hopfscope.models.problem import Problem
from hopfscope.spectrum.blocks import UNIFORM, Block
from hopfscope.spectrum.coupled import CoupledSpectrum
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.states.choice import choose_state

_ROOTS_TRIED, _COMBINATIONS_TRIED, _RESTARTS = 3, 12, 4
"""The search is bounded by these: roots for one condition, combinations of them, and new starts along a parameter."""
_RANGE = 10.0
"""New starts are looked for up to this factor from a parameter's value."""
_SIDES = ((-1, 1), (0, 1), (-1, 0))
"""They are looked for on both sides of a value, or else on one, since a delay has no meaning below zero."""
_SAME_FREQUENCY = 1e-6
"""Two conditions whose frequencies agree to this fraction have been met by one and the same root."""
_BRANCH_POINTS = ("transcritical", "pitchfork")


class _Start(NamedTuple):
    """One way to meet a condition: a constraint that holds at the start, and the frequency of its root."""

    constraint: CriticalConstraint
    omega: float = 0.0


def condition_words(problem: Problem, conditions: Sequence[Condition]) -> str:
    return ", ".join(
        f"{condition.type} of mode {problem.model.domain.mode_name(condition.mode)}" for condition in conditions
    )


def check_conditions(request: LocateRequest, problem: Problem) -> None:
    if not problem.model.has_space and any(condition.mode for condition in request.conditions):
        raise Refusal("A model without a domain has only mode 0.")
    if len({problem.index(name) for name in request.free}) < len(request.free):
        raise Refusal(f"`free` names a parameter twice: {', '.join(request.free)}.")
    real = [(condition.type, condition.mode) for condition in request.conditions if not condition.oscillates]
    # About a profile a mode is only a number of nodes, and a real root of any mode may be of any type.
    for kind, mode in [] if problem.model.has_profiles else real:
        if kind == "turing" and not mode and problem.model.domain.has_constant_mode:
            raise Refusal("A `turing` condition needs a mode above 0; a real root of mode 0 is a `fold`.")
        if kind in ("fold", *_BRANCH_POINTS) and mode:
            name = problem.model.domain.mode_name(mode)
            raise Refusal(f"A `{kind}` belongs to mode 0; a real root of mode {name} is `turing`.")
    if len(set(real)) < len(real):
        raise Refusal(f"A condition on a real root is given twice: {condition_words(problem, request.conditions)}.")


def _block(spectrum: Spectrum, mode: int) -> Block:
    if isinstance(spectrum, CoupledSpectrum) and mode > spectrum.most_modes // 2:
        raise Refusal(f"Where a kernel couples the modes, the limit for `mode` is {spectrum.most_modes // 2}.")
    return next(block for block in spectrum.blocks_of([mode]) if mode in block) if mode else UNIFORM


def _nearest_pairs(spectrum: Spectrum, block: Block, condition: Condition) -> list[complex]:
    """The mode's roots with ω > 0, by their distance from the axis, or from the condition's frequency if it has one."""
    matrix = spectrum.matrix(block)
    roots = list(matrix.rightmost((matrix.count() or 0) // 2 + 4 + 2 * len(block)).values)
    if roots and (longest := matrix.delays.longest) > 0:
        # Under a long delay the list may end with the last unstable root. Its neighbours lie about 2π/τ away.
        beside = (matrix.polish(roots[-1] + 2j * np.pi * side / longest) for side in (1, -1))
        roots += [root for root in beside if not (np.isnan(root) or np.isclose(root, roots).any())]
    if condition.omega and not np.isnan(root := matrix.polish(1j * condition.omega)):
        roots.append(root)
    pairs = [root for root in roots if root.imag > 0 and spectrum.strongest_mode(block, root) == condition.mode]
    return sorted(pairs, key=lambda root: abs(root.imag - condition.omega) if condition.omega else abs(root.real))


def _starts(spectrum: Spectrum, condition: Condition, free: int) -> list[_Start]:
    """The ways to meet a condition, the likeliest first."""
    block, crossing = _block(spectrum, condition.mode), [_Start(CriticalConstraint(ConstraintKind.BRANCH_POINT))]
    if condition.type == "hopf":
        pairs = _nearest_pairs(spectrum, block, condition)[:_ROOTS_TRIED]
        return [_Start(CriticalConstraint(ConstraintKind.HOPF, block, float(root.real)), root.imag) for root in pairs]
    if condition.type == "turing":
        return [_Start(CriticalConstraint(ConstraintKind.ZERO_ROOT, block))]
    if condition.type in _BRANCH_POINTS:
        dying = [_Start(held(free + int(i))) for i in np.flatnonzero(spectrum.problem.densities & (spectrum.state > 0))]
        return crossing + dying if (spectrum.state == 0).any() else dying + crossing
    return [_Start(critical_root(block, False)), *(crossing if condition.type == "fold" else [])]


def _solutions(
    request: LocateRequest, problem: Problem, floors: Floats, state: Floats, work: Work
) -> Iterator[LocatedPoint]:
    """The ends of the homotopies from one start, with the likeliest combination of roots first."""
    free = [problem.index(name) for name in request.free]
    spectrum = spectrum_of(problem, state, free)
    options = [list(enumerate(_starts(spectrum, condition, len(free)))) for condition in request.conditions]
    combinations = sorted(product(*options), key=lambda ranked: sum(rank for rank, _ in ranked))
    distinct = ([start for _, start in ranked] for ranked in combinations if len({s for _, s in ranked}) == len(ranked))
    for starts in islice(distinct, _COMBINATIONS_TRIED):
        constraints, omegas = zip(*starts, strict=True)
        if solution := follow_homotopy(problem, free, floors, np.append(state, omegas), constraints, work):
            yield solution


def _restarts(
    request: LocateRequest, problem: Problem, state: Floats, scales: Floats | None, work: Work
) -> Iterator[tuple[Problem, Floats]]:
    """The given values, and then the nearest points along each free parameter at which one of the conditions holds.

    Those are looked for within a factor of its value, or if `scales` are given, within that many times its scale.
    """
    yield problem, state
    wanted = {(condition.type, condition.mode) for condition in request.conditions}
    for i, name in enumerate(request.free):
        value, points = float(problem.values[problem.index(name)]), []
        if scales is None:
            ranges = [(value / _RANGE, value * _RANGE)] if value else []
        else:
            ranges = [(value + low * _RANGE * scales[i], value + high * _RANGE * scales[i]) for low, high in _SIDES]
        for ends in ranges:
            try:
                found = scan_through(problem, Range(name=name, start=min(ends), end=max(ends)), value, state, work)
            except Refusal:
                work.check()
                continue
            points = [point for point in found.bifurcations if (point.type, point.mode) in wanted] if found else []
            break
        for point in sorted(points, key=lambda point: abs(point.value - value))[:_RESTARTS]:
            yield problem.changed({name: point.value}), np.array(list(point.state.values()))


def _other_unstable_roots(solution: LocatedPoint, work: Work) -> int | None:
    family, point = solution.family, solution.point
    blocks, margin = (each.block for each in solution.constraints), REPORTED_ERROR * family.rate(family.outputs(point))
    return other_unstable_roots(family, family.survey(point[None], work), 0, family.spectrum_at(point), blocks, margin)


def _type(condition: Condition, constraint: CriticalConstraint, solution: LocatedPoint) -> ConditionType:
    """What a real root of mode 0 turns out to be, whatever was asked for."""
    if condition.type in ("hopf", "turing"):
        return condition.type
    family, point = solution.family, solution.limit
    sizes = np.maximum(family.sizes(point), 1.0)
    if constraint.kind == ConstraintKind.SINGULAR and not singularity(family, point[None], sizes).is_branch_point[0]:
        return "fold"
    return "pitchfork" if is_pitchfork(family, point) else "transcritical"


def located_roots(request: LocateRequest, solution: LocatedPoint) -> list[CriticalRoot] | None:
    """The root for each condition, or None if the model is ill-posed or a condition has none of its own in its mode."""
    family, point = solution.family, solution.point
    if family.high_modes(point[None]).regimes[0] == Regime.ILL_POSED:
        return None
    if any(each.kind == ConstraintKind.HELD for each in solution.constraints) and is_regular(family, solution.limit):
        return None
    roots: list[CriticalRoot] = []
    omegas = point[family.free + family.species :] * [each.kind == ConstraintKind.HOPF for each in solution.constraints]
    for condition, constraint, omega in zip(request.conditions, solution.constraints, np.abs(omegas), strict=True):
        if not omega and family.drifts(constraint.block) and not family.rests_at(point[None], constraint.block)[0]:
            return None
        ((mode, eigenvector),) = modes_and_eigenvectors(family, constraint.block, point[None], np.array([omega]))
        is_repeated = any(root.mode == mode and abs(root.omega - omega) < _SAME_FREQUENCY * omega for root in roots)
        if mode != condition.mode or is_repeated:
            return None
        kind = _type(condition, constraint, solution)
        speed = wave_speed(family, constraint.block, point, omega)
        roots.append(CriticalRoot(type=kind, mode=mode, omega=omega, eigenvector=eigenvector, speed=speed))
    return roots


def _result(request: LocateRequest, solution: LocatedPoint, roots: list[CriticalRoot], work: Work) -> LocateResult:
    family, point = solution.family, solution.point
    reason = f"With the kernel's modes cut off, the parameters are known only to {solution.error:.0e} of their size."
    return LocateResult(
        parameters=dict(zip(family.names, map(float, family.coordinates(point)), strict=True)),
        state=family.named_state(solution.limit),
        roots=roots,
        unstable_roots=_other_unstable_roots(solution, work),
        unresolved=[family.unresolved(reason, point[None])] if solution.error > REPORTED_ERROR else [],
        warnings=[
            f"No {condition.type} point was found from here. This one is a {root.type} point."
            for condition, root in zip(request.conditions, roots, strict=True)
            if root.type != condition.type
        ],
    )


def located_points(
    request: LocateRequest, problem: Problem, state: Floats, scales: Floats, work: Work
) -> Iterator[tuple[LocatedPoint, list[CriticalRoot]]]:
    """The solutions, in the order of the search. A parameter moves first by its own size, then by its scale."""
    free = [problem.index(name) for name in request.free]
    given = problem.values[free]
    sizes = np.where(given != 0, np.abs(given), scales)

    def distance(solution: LocatedPoint) -> float:
        return float(np.linalg.norm((solution.family.values(solution.point)[free] - given) / sizes))

    wide = np.maximum(sizes, scales)
    for extents, floors in ((None, np.where(given != 0, sizes / 20, sizes / 2)), (wide, wide / 2)):
        for start, its_state in _restarts(request, problem, state, extents, work):
            solutions: Iterable[LocatedPoint] = _solutions(request, start, floors, its_state, work)
            if any(condition.type in _BRANCH_POINTS for condition in request.conditions):
                # Each density may die out somewhere, and nothing at the start says which does so first.
                solutions = sorted(solutions, key=distance)
            yield from ((solution, roots) for solution in solutions if (roots := located_roots(request, solution)))


def _refuse_coincident(problem: Problem, conditions: Sequence[Condition]) -> None:
    """Two such conditions are one equation, unless a free parameter changes the proportions of the domain."""
    for one, other in combinations(conditions, 2):
        if one.type == other.type and one.mode != other.mode and one.mode in problem.domain.coincident(other.mode):
            raise Refusal(
                f"These conditions are one and the same, as the modes have one wave number: "
                f"{condition_words(problem, [one, other])}. Leave one out, with one of the free parameters."
            )


def nothing_located(request: LocateRequest, problem: Problem) -> Refusal:
    return Refusal(
        f"No values of {', '.join(request.free)} were found from here at which the model is well-posed and these "
        f"hold at once: {condition_words(problem, request.conditions)}. Start nearer (a map shows where the curves "
        "meet), and check that each condition depends on a free parameter: a real root does not depend on a delay "
        "alone."
    )


def locate_point(request: LocateRequest, work: Work) -> LocateResult:
    """Solve for all conditions at once, starting from the request's values.

    A point of another kind than was asked for is given only if there is none of the right kind.
    """
    problem = request.problem().checked()
    check_conditions(request, problem)
    state, mode = choose_state(problem), max(condition.mode for condition in request.conditions)
    scales = parameter_scales(problem, state, [problem.index(name) for name in request.free], mode)
    best = None
    for solution, roots in located_points(request, problem, state, scales, work):
        if [root.type for root in roots] == [condition.type for condition in request.conditions]:
            best = solution, roots
            break
        best = best or (solution, roots)
    if best is None:
        _refuse_coincident(problem, request.conditions)
        if problem.model.domain.components > 1 and any(one.type == "turing" for one in request.conditions):
            raise Refusal(
                "No `turing` point was found from here. Waves drift round this ring, so every crossing of a mode above "
                "0 that feels the drift is a `hopf`. Ask for that."
            )
        raise nothing_located(request, problem)
    result = _result(request, *best, work)
    result.warnings += remarks(problem, state, best[0], scales)
    return result
