"""`locate`: parameter values at which several modes are critical at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.linear.critical.eigenvectors import mode_and_eigenvector
from hopfscope.linear.critical.equations import HOPF
from hopfscope.linear.critical.family import UNIFORM, Constraint, critical, held
from hopfscope.linear.locate.homotopy import Solution, solve
from hopfscope.linear.locate.types import Condition, CriticalRoot, LocateRequest, LocateResult
from hopfscope.linear.scan.analysis import scan_through
from hopfscope.linear.spectrum.operators import Block, blocks
from hopfscope.linear.spectrum.spectrum import Spectrum
from hopfscope.linear.spectrum.tail import ILL_POSED
from hopfscope.linear.states.choice import choose_state
from hopfscope.model.setting import Setting

_ROOTS_TRIED = 3
_COMBINATIONS_TRIED = 12
_RESTARTS = 4


class _Start(NamedTuple):
    """One way to meet a condition."""

    constraint: Constraint
    omega: float = 0.0


def _words(conditions: Sequence[Condition]) -> str:
    return ", ".join(f"{condition.type} of mode {condition.mode}" for condition in conditions)


def _check(request: LocateRequest, setting: Setting) -> None:
    if setting.model.length is None and any(condition.mode for condition in request.conditions):
        raise Refusal("A model without a domain has only mode 0.")
    if len({setting.index(name) for name in request.free}) < len(request.free):
        raise Refusal(f"`free` names a parameter twice: {', '.join(request.free)}.")
    real = [(condition.type, condition.mode) for condition in request.conditions if condition.type != "hopf"]
    if len(set(real)) < len(real):
        raise Refusal(f"A condition on a real root is given twice: {_words(request.conditions)}.")


def _block(spectrum: Spectrum, mode: int) -> Block:
    if not mode or not spectrum.linearisation.couples_modes:
        return (mode,)
    if mode > spectrum.most_coupled_modes // 2:
        raise Refusal(f"Where a kernel couples the modes, the limit for `mode` is {spectrum.most_coupled_modes // 2}.")
    return next(b for b in blocks(spectrum.setting, max(spectrum.truncation, 3 * mode // 2 + 6)) if mode in b)


def _starts(spectrum: Spectrum, condition: Condition, free: int) -> list[_Start]:
    """The likeliest first: the pairs nearest to the axis or to the given frequency; the densities that may die out."""
    block = _block(spectrum, condition.mode)
    if condition.type == "transcritical":
        living = np.flatnonzero(spectrum.setting.densities & (spectrum.state > 0))
        dying, crossing = [_Start(held(free + int(i))) for i in living], [_Start(critical(UNIFORM, False))]
        return crossing + dying if (spectrum.state == 0).any() else dying + crossing
    if condition.type != "hopf":
        return [_Start(critical(block, False))]
    system = spectrum.system(block)
    roots = list(system.rightmost(system.count() // 2 + 4 + 2 * len(block)).values)
    if roots and (longest := system.delays.max()) > 0:
        # Under a long delay the list may end with the last unstable root. Its neighbours lie about 2π/τ away.
        beside = (system.polish(roots[-1] + 2j * np.pi * side / longest) for side in (1, -1))
        roots += [root for root in beside if not (np.isnan(root) or np.isclose(root, roots).any())]
    if condition.omega and not np.isnan(root := system.polish(1j * condition.omega)):
        roots.append(root)
    pairs = [root for root in roots if root.imag > 0 and spectrum.strongest_mode(block, root) == condition.mode]
    pairs.sort(key=lambda root: abs(root.imag - condition.omega) if condition.omega else abs(root.real))
    return [_Start(Constraint(HOPF, block, level=float(root.real)), root.imag) for root in pairs[:_ROOTS_TRIED]]


def _solutions(request: LocateRequest, setting: Setting, state: Floats, work: Work) -> Iterator[Solution]:
    free = [setting.index(name) for name in request.free]
    spectrum = Spectrum(setting, state, free)
    options = [list(enumerate(_starts(spectrum, condition, len(free)))) for condition in request.conditions]
    combinations = sorted(product(*options), key=lambda ranked: sum(rank for rank, _ in ranked))
    distinct = ([start for _, start in ranked] for ranked in combinations if len({s for _, s in ranked}) == len(ranked))
    for starts in islice(distinct, _COMBINATIONS_TRIED):
        constraints, omegas = zip(*starts, strict=True)
        if (solution := solve(setting, free, state, constraints, np.array(omegas), work)) is not None:
            yield solution


def _restarts(request: LocateRequest, setting: Setting, state: Floats, work: Work) -> Iterator[tuple[Setting, Floats]]:
    """The given values; then the nearest points along one free parameter at which one of the conditions holds."""
    yield setting, state
    wanted = {(condition.type, condition.mode) for condition in request.conditions}
    for name in request.free:
        value = float(setting.values[setting.index(name)])
        low, high = sorted((value / 10, value * 10)) if value else (0.0, 10.0)
        try:
            found = scan_through(setting, Range(name=name, start=low, end=high), value, state, work)
        except Refusal:
            work.check()
            continue
        points = [point for point in found.bifurcations if (point.type, point.mode) in wanted] if found else []
        for point in sorted(points, key=lambda point: abs(point.value - value))[:_RESTARTS]:
            yield setting.changed({name: point.value}), np.array(list(point.state.values()))


def _other_unstable_roots(solution: Solution, work: Work) -> int | None:
    family, point = solution.family, solution.point
    cells = family.survey(point[None], work)
    if cells.total[0] < 0:
        return None
    spectrum = Spectrum(family.setting_at(point), family.states(point), family.varied)
    involved = {constraint.block[0]: constraint.block for constraint in solution.constraints}
    beyond = 1e-7 * family.rate(family.outputs(point))
    others = sum(
        int(count) for block, count in zip(cells.blocks, cells.counts[0], strict=True) if block[0] not in involved
    )
    return others + sum(max(spectrum.system(block).count(beyond), 0) for block in involved.values())


def _result(request: LocateRequest, solution: Solution, work: Work) -> LocateResult | None:
    """None if the model is ill-posed there, two conditions ended on one root, or a kernel changed a root's mode."""
    family, point = solution.family, solution.point
    if family.fine_modes(point[None])[0][0] == ILL_POSED:
        return None
    roots: list[CriticalRoot] = []
    omegas = point[family.free + family.species :]
    for condition, constraint, omega in zip(request.conditions, solution.constraints, omegas.tolist(), strict=True):
        omega = omega if constraint.kind == HOPF else 0.0
        mode, eigenvector = mode_and_eigenvector(family, constraint.block, point, omega)
        if mode != condition.mode or (
            omega and any(r.mode == mode and abs(r.omega - omega) < 1e-6 * omega for r in roots)
        ):
            return None
        roots.append(CriticalRoot(type=condition.type, mode=mode, omega=omega, eigenvector=eigenvector))
    reason = f"With the kernel's modes cut off, the parameters are known only to {solution.error:.0e} of their size."
    return LocateResult(
        parameters={name: float(family.value(i, point[i])) for i, name in enumerate(family.names)},
        state=family.named_state(np.where(solution.extinct, 0, point)),
        roots=roots,
        unstable_roots=_other_unstable_roots(solution, work),
        unresolved=[family.unresolved(reason, point[None])] if solution.error > 1e-7 else [],
    )


def _distance(request: LocateRequest, setting: Setting, solution: Solution) -> float:
    """How far the free parameters have moved, in shares of their given values."""
    given = np.array([setting.values[setting.index(name)] for name in request.free])
    found = np.array([solution.family.value(i, solution.point[i]) for i in range(len(given))])
    return float(np.linalg.norm((found - given) / np.where(given == 0, 1, given)))


def locate(request: LocateRequest, work: Work) -> LocateResult:
    """Solve for all conditions at once, starting from the request's values."""
    setting = request.setting().checked()
    _check(request, setting)
    for start, state in _restarts(request, setting, choose_state(setting), work):
        solutions: Iterable[Solution] = _solutions(request, start, state, work)
        if any(condition.type == "transcritical" for condition in request.conditions):
            # Each density may die out somewhere, and nothing at the start says which does so first.
            solutions = sorted(solutions, key=lambda solution: _distance(request, setting, solution))
        for solution in solutions:
            if (result := _result(request, solution, work)) is not None:
                return result
    raise Refusal(
        f"No values of {', '.join(request.free)} were found from here at which the model is well-posed and these hold "
        f"at once: {_words(request.conditions)}. Start nearer (a map shows where the curves meet), and check that "
        "each condition depends on a free parameter: a real root does not depend on a delay alone."
    )
