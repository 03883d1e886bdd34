"""The verdict on one constant steady state, with its count of unstable roots and the rightmost roots of its modes."""

import numpy as np

from hopfscope.core.schema import Complex, Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.domains.domain import Domain
from hopfscope.models.balances import slowest_rate
from hopfscope.models.problem import Problem
from hopfscope.numerics.dense import normalised
from hopfscope.numerics.tolerances import ACCURACY, COINCIDENT
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.spectrum.blocks import block_amplitudes
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.listing import Listing
from hopfscope.spectrum.modes import total_count
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.records import LeadingRoot, ModeRoots, StabilityResult, Verdict
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.states.accuracy import state_error
from hopfscope.states.description import conserved_quantities

_SLOW_ACCURACY = 1e-4
"""A slow root of a stiff model is reported as inaccurate if its relative error is above this."""
_NEAR_THE_AXIS = 1e-4
"""Rounding moves a triple root by less than this fraction of the terms of Δ."""
_NEAR_THE_EDGE = 0.99
"""If the first modes have no root where the transforms of the kernels exist, others are tried this near its edge."""
_PROBES = [3, 5, 8, 13, 21, 34]
"""The modes that are tried in turn while infinitely many grow faster than the best that is listed."""


def _find_leader(listing: Listing) -> int | None:
    """With no unstable mode to show the way: list the modes that outgrow the best so far, until none does."""
    spectrum, probes = listing.spectrum, iter(_PROBES)
    if listing.leader() is None and (edge := spectrum.delays.abscissa) > -np.inf:
        first = spectrum.modes_ahead(_NEAR_THE_EDGE * edge, listing.work)
        listing.add([] if first is None else first[:1].tolist())
    while (leader := listing.leader()) is not None and not spectrum.laws.everywhere.count:
        root = listing.modes[leader].roots[0]
        ahead = spectrum.modes_ahead(root.real + COINCIDENT * abs(root), listing.work)
        if ahead is None:
            # Infinitely many modes are ahead. If the probes never pass them, the growth rate rises to its limit.
            if (probe := next(probes, None)) is None:
                break
            listing.add([probe])
            continue
        ahead = np.setdiff1d(ahead, [*listing.modes, *listing.failed])
        if not len(ahead):
            listing.add(spectrum.problem.domain.coincident(leader)[:1])
            return listing.leader()
        listing.add((ahead if len(ahead) <= 6 else ahead[[len(ahead) // 2]]).tolist())
    return None


def _allow_for_the_state(listing: Listing) -> None:
    """At a fold the state itself is blurred, and with it the roots near the axis. Add that to their errors."""
    spectrum = listing.spectrum
    small = _NEAR_THE_AXIS * spectrum.magnitudes[0].max()
    near = [entry for entry in listing.modes.values() if (np.abs(entry.roots.real) < small).any()]
    if near and (error := state_error(spectrum.problem, spectrum.state)).any():
        moved = spectrum_of(spectrum.problem, spectrum.state + error)
        for entry in near:
            for i in np.flatnonzero(np.abs(entry.roots.real) < small):
                shift = moved.matrix(entry.block).polish(entry.roots[i]) - entry.roots[i]
                entry.errors[i] += np.nan_to_num(abs(shift))


def _allow_for_rounding(listing: Listing) -> None:
    """A real root at zero is what is left of terms that cancel, so its error is a fraction of theirs, not of itself."""
    spectrum = listing.spectrum
    small = _NEAR_THE_AXIS * spectrum.magnitudes[0].max()
    for entry in listing.modes.values():
        for i in np.flatnonzero(np.abs(entry.roots.real) < small):
            entry.errors[i] += spectrum.rounding_error(entry.block, entry.roots[i])


def _mode_roots(listing: Listing, mode: int) -> ModeRoots:
    spectrum, entry = listing.spectrum, listing.modes[mode]
    problem, vector = spectrum.problem, {}
    if len(entry.roots):
        null_vector = spectrum.matrix(entry.block).null_vector(entry.roots[0])
        amplitudes, _ = block_amplitudes(problem.domain, entry.block, null_vector)
        own = normalised(amplitudes[entry.block.index(mode)])
        vector = {name: Complex.of(value) for name, value in zip(problem.model.species, own.tolist(), strict=True)}
    return ModeRoots(
        mode=mode,
        wavenumber=problem.domain.wavenumber(mode),
        unstable_roots=entry.unstable * int(problem.domain.multiplicity(mode)),
        roots=[Complex.of(root) for root in entry.roots.tolist()],
        error=float(entry.errors.max(initial=0.0)),
        eigenvector=vector,
        speed=spectrum.speed(entry.block, entry.roots[0]) if len(entry.roots) else None,
    )


def _runs_text(domain: Domain, modes: list[int]) -> str:
    """`mode 2`, `modes 0 to 5, 8`. Pairs form no runs."""
    runs = np.split(np.array(modes), np.flatnonzero((np.diff(modes) > 1) | (domain.dimension > 1)) + 1)
    names = [[domain.mode_name(mode) for mode in run.tolist()] for run in runs[:7]]
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in names]
    return ("modes " if len(modes) > 1 else "mode ") + ", ".join(texts[:6]) + (", …" if len(texts) > 6 else "")


def _summary(spectrum: Spectrum, verdict: Verdict, total: int | None, modes: list[ModeRoots]) -> str:
    if spectrum.regime == Regime.ILL_POSED:
        return "Ill-posed: the finer a mode, the faster it grows, without bound, as under backward diffusion."
    if spectrum.regime == Regime.INFINITE:
        return "Unstable: infinitely many modes grow, at a bounded rate. Only the first few are listed."
    if verdict == "unstable":
        unstable = [entry.mode for entry in modes if entry.unstable_roots]
        domain = spectrum.problem.domain
        place = f", in {_runs_text(domain, unstable)}" if domain.has_space and unstable else ""
        number = "Some roots have" if total is None else "1 root has" if total == 1 else f"{total:,} roots have"
        return f"Unstable: {number} a positive real part{place}."
    if verdict == "marginal":
        return "Marginal: no root has a positive real part, but the rightmost is on the imaginary axis."
    others = "but the zero roots of the conserved quantities " if spectrum.laws.count else ""
    tail = spectrum.delays.abscissa > -np.inf and not any(entry.roots for entry in modes)
    pace = " None is listed, since a disturbance fades no faster than the tail of the memory kernel." * tail
    return f"Stable: every root {others}has a negative real part.{pace}"


def _worst_error(listing: Listing) -> float:
    """Relative to each root, or to the model's typical rate if that is larger.

    A root that is clear of the axis must also be good relative to the slowest term, as it is not if fast ones cancel.
    """
    spectrum, entries = listing.spectrum, listing.modes.values()
    roots, errors = (np.concatenate([[], *(getattr(entry, name) for entry in entries)]) for name in ("roots", "errors"))
    worst = float((errors / np.abs(roots).clip(1)).max(initial=0))
    blurred_roots = (np.abs(roots.real) > errors) & (errors > _SLOW_ACCURACY * np.abs(roots))
    if worst <= ACCURACY and blurred_roots.any():
        slowest = slowest_rate(spectrum.problem.model, spectrum.problem.values, spectrum.state)
        relative = float((errors / np.abs(roots).clip(slowest))[blurred_roots].max())
        return relative if relative > _SLOW_ACCURACY else worst
    return worst


def _doubts(listing: Listing, counted: int | None) -> list[str]:
    domain, reasons = listing.spectrum.problem.domain, []
    if listing.spectrum.regime == Regime.UNDECIDED:
        reasons.append("The finest modes are on the very edge of stability, so their roots could not be counted.")
    if listing.failed:
        failed = _runs_text(domain, sorted(listing.failed))
        reasons.append(f"The roots of {failed} could not be located, and are not listed.")
    elif counted is not None and not listing.spectrum.truncation:
        entries, times = listing.modes.values(), domain.multiplicity(np.array(list(listing.modes), dtype=np.int64))
        certain = int(times @ [entry.unstable for entry in entries])
        if not certain <= counted <= certain + times @ [entry.on_axis for entry in entries]:
            reasons.append(f"{counted} unstable roots were counted, but {certain} were located.")
    if (error := _worst_error(listing)) > ACCURACY:
        reasons.append(f"Some roots are good only to {error:.0e}: see the `error` of each mode.")
    return reasons


def stability_at(problem: Problem, state: Floats, work: Work, modes: int = 2, roots: int = 4) -> StabilityResult:
    """The stability of this steady state. The list of coexisting states is left empty."""
    spectrum = spectrum_of(problem, state)
    listing, highest = Listing(spectrum, roots, work), max(modes, 2) if problem.domain.has_space else 0
    counts, on_axis, counted, truncation = np.zeros(0, dtype=np.int32), spectrum.regime == Regime.UNDECIDED, None, None
    if spectrum.regime == Regime.FINITE:
        counts, on_axis = spectrum.counts(work)
        counted = int(total_count(problem.domain, counts))
        SPECTRUM_LIMITS.require("listed_roots", counted, f"Listing {counted:,} unstable roots")
    else:
        highest = max(highest, 8)
    if spectrum.truncation:
        listing.add([0])
        truncation = listing.add_coupled(highest)
    else:
        listing.add([*range(highest + 1), *np.flatnonzero(counts).tolist()])
    leader = listing.leader() if spectrum.regime == Regime.FINITE else None
    if counted == 0 and problem.domain.has_space and not spectrum.truncation:
        shown = set(listing.modes)
        leader = _find_leader(listing)
        listing.modes = {k: entry for k, entry in listing.modes.items() if k in shown or k == leader or entry.on_axis}
    _allow_for_the_state(listing)
    _allow_for_rounding(listing)
    listed = [_mode_roots(listing, mode) for mode in sorted(listing.modes)]
    located = sum(entry.unstable_roots for entry in listed)
    doubts = _doubts(listing, counted)
    total = counted if counted is None or listing.failed else located
    verdict: Verdict = "stable"
    if spectrum.regime == Regime.ILL_POSED:
        verdict = "ill-posed"
    elif spectrum.regime == Regime.INFINITE or total or located:
        verdict = "unstable"
    elif on_axis or any(entry.on_axis for entry in listing.modes.values()):
        verdict = "marginal"
    first = next((entry for entry in listed if entry.mode == leader), None)
    return StabilityResult(
        state=problem.model.by_species(state),
        verdict=verdict,
        unstable_roots=total,
        modes=listed,
        leading=first
        and LeadingRoot(mode=first.mode, root=first.roots[0], eigenvector=first.eigenvector, speed=first.speed),
        summary=_summary(spectrum, verdict, total, listed),
        cutoff=spectrum.cutoff if spectrum.regime == Regime.FINITE else None,
        truncation=truncation,
        equilibria=[],
        conserved=conserved_quantities(problem),
        unresolved=[Unresolved(reason=reason) for reason in doubts],
    )
