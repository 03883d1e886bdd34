"""The analysis `characteristic`: the characteristic equation written out, to compare with a derivation by hand."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from hopfscope.analyses.memory_kernels import MemoryKernelDescription, describe_kernels, transform_symbol
from hopfscope.analyses.polynomial_latex import combination, matrix, power, product, times
from hopfscope.core.schema import Floats, Matrix, Record, Result, Unresolved
from hopfscope.core.work import Work
from hopfscope.expressions.expression import ZERO, Expr, constant, evaluate, total
from hopfscope.expressions.printing import printed
from hopfscope.models.build import build_model
from hopfscope.models.linearisation import GRADIENT, LAPLACIAN
from hopfscope.models.problem import Problem
from hopfscope.models.request import ModelRequest
from hopfscope.models.rescaling import ScaledFile
from hopfscope.models.units import Mode
from hopfscope.numerics.generic import generic_values
from hopfscope.numerics.tolerances import SUM_ROUNDING
from hopfscope.roots.expansion import expand
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.spectrum.operators import operator_matrices, symbols
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.states.choice import choose_state

_LAMBDA, _KAPPA = r"\lambda", r"\kappa_k"
_MOST_TERMS = 400


class CharacteristicRequest(ModelRequest):
    modes: int = Field(3, ge=0, le=200, description="Write out the equation of each mode up to this one.")


class CharacteristicTerm(Record):
    """coefficient · λ^power · exp(−λ·delay), times the factors κ that averages put on a mode, and the transforms."""

    power: int
    delay: str = Field(description="As text, such as `tau1 + tau2`; `0` for none.")
    delay_value: float
    averages: list[int] = Field(
        default_factory=list, description="The power of each κ, if there are averages or a drift."
    )
    kernels: list[int] = Field(default_factory=list, description="The power of each memory kernel's transform.")
    latex: str = Field(description="All but the coefficient, in LaTeX.")
    coefficients: list[float] = Field(description="The coefficient is Σ coefficients[b] · μ_k^b.")


class ModeEquation(Record):
    mode: Mode
    eigenvalue: float = Field(description="μ_k, which is (kπ/L)² on an interval with no flux.")
    latex: str
    coefficients: list[float] = Field(description="One for each of `terms`, with this mode's μ and κ put in.")
    imaginary: list[float] | None = Field(None, description="Their imaginary parts, where waves drift round a ring.")


class CoefficientMatrix(Record):
    """One matrix of the linearisation. Rows and columns are the species."""

    name: str = Field(description="In LaTeX: A_{0}, D_{1}, …")
    operator: str = Field(description="What it multiplies: `1`, `lap`, `grad`, `mean`, `average`, or a product.")
    delay: str
    delay_value: float
    values: Matrix
    latex: str = Field(description="`name = (values)`.")


class CharacteristicResult(Result):
    state: dict[str, float]
    definition: str = Field(description="det Δ_k(λ) = 0 in LaTeX, in terms of the matrices.")
    latex: str = Field(description="The expanded equation in LaTeX, its coefficients polynomials in μ_k.")
    terms: list[CharacteristicTerm]
    modes: list[ModeEquation]
    matrices: list[CoefficientMatrix]
    note: str = Field("", description="How a `mean`, a kernel or a conserved quantity enters.")
    kernels: list[MemoryKernelDescription] = Field(default_factory=list, description="Those of the distributed delays.")


class _Key(NamedTuple):
    """What a term holds besides μ: the sum of delays in its exponential, the powers of the κ, and that of λ."""

    delay: Expr
    averages: tuple[int, ...]
    power: int
    kernels: tuple[int, ...] = ()
    """The powers of the transforms of the memory kernels."""


def _exponential(delay: Expr) -> str:
    if delay is ZERO:
        return ""
    text = printed(delay, latex=True)
    if delay.op == "constant":
        return "e^{" + combination([(-delay.value, _LAMBDA)]) + "}"
    return rf"e^{{-\lambda {text}}}" if delay.op == "variable" else rf"e^{{-\lambda ({text})}}"


@dataclass(frozen=True)
class _Writer:
    """Expands det Δ_k(λ) and writes it in LaTeX."""

    spectrum: Spectrum

    @property
    def extra(self) -> int:
        """How many operators there are besides the identity and the Laplacian."""
        return len(self.spectrum.linearisation.operators) - 2

    def label(self, letter: str, operator: int) -> str:
        """The symbol of a first derivative is written out, and its matrices are the B."""
        if self.spectrum.linearisation.operators[operator + 2] == (GRADIENT,):
            return r"(\mathrm{i}\sqrt{\mu_k})" if letter == _KAPPA else "B"
        return letter if self.extra == 1 else f"{letter}^{{({operator + 1})}}"

    def factors(self, key: _Key) -> str:
        kappas = [power("{" + self.label(_KAPPA, p) + "}", exponent) for p, exponent in enumerate(key.averages)]
        transforms = [power(transform_symbol(i), exponent) for i, exponent in enumerate(key.kernels)]
        return product(*kappas, *transforms, _exponential(key.delay))

    def polynomials(self, work: Work) -> dict[_Key, Floats] | None:
        """The coefficient of each term as a polynomial in μ, or None if there are too many terms.

        For the expansion, each product of an average's factor κ with a delay's exponential is one variable.
        """
        problem, coefficients = self.spectrum.problem, self.spectrum.coefficients
        model, count = problem.model, len(self.spectrum.state)
        reactions = np.concatenate([coefficients[0], *coefficients[2:]])
        diffusion = np.concatenate([coefficients[1], *np.zeros_like(coefficients[2:])])
        entries = np.array([reactions, diffusion], dtype=object)
        entries[entries == 0] = None
        local = entries.tolist()
        values, sizes = (
            expand(local, 1.0, SPECTRUM_LIMITS.expansion, signed, work, model.mass.tolist()) for signed in (True, False)
        )
        if values is None or sizes is None:
            return None
        # Sums of delays are the same if they are so at other parameter values too: τ + τ and 2τ.
        named = dict(zip(model.parameters, generic_values(problem.values, range(len(problem.values))), strict=True))
        fixed, lengths = model.fixed_delays, [model.delays[j] for j in model.fixed_delays]
        elsewhere = np.array(evaluate(lengths, named), dtype=np.float64)
        sums: dict[str, Expr] = {}
        terms: dict[tuple[int, _Key], Floats] = defaultdict(lambda: np.zeros((2, count + 1)))
        for monomial in sorted(values, key=lambda monomial: (sum(monomial.lags), [-lag for lag in monomial.lags])):
            lags = np.reshape((0, *monomial.lags), (-1, len(model.delays)))
            counts, kernels = lags.sum(axis=0)[fixed], tuple(lags.sum(axis=0)[list(model.memories)].tolist())
            name = f"{counts @ elsewhere:.12g} {kernels}"
            if name not in sums:
                sums[name] = total(constant(n) * d for n, d in zip(counts, lengths, strict=True))
            key = _Key(sums[name], tuple(lags[1:].sum(axis=1).tolist()), monomial.power, kernels)
            terms[list(sums).index(name), key][:, monomial.order] += values[monomial], sizes[monomial]
        ordered = sorted(terms.items(), key=lambda item: (item[0][0], item[0][1].averages, -item[0][1].power))
        cleaned = {
            key: np.where(np.abs(value) > SUM_ROUNDING * size, value, 0.0) for (_, key), (value, size) in ordered
        }
        kept = {key: np.trim_zeros(value, "b") for key, value in cleaned.items() if value.any()}
        return kept if len(kept) <= _MOST_TERMS else None

    def equation(self, polynomials: dict[_Key, Floats]) -> str:
        groups: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for key, polynomial in polynomials.items():
            in_mu = [(value.real, power(r"\mu_k", order)) for order, value in enumerate(polynomial)][::-1]
            in_mu.append((polynomial[0].imag, r"\mathrm{i}"))
            groups[self.factors(key)] += times(in_mu, power(_LAMBDA, key.power))
        return combination(term for factor, group in groups.items() for term in times(group, factor)) + " = 0"

    def of_mode(self, polynomials: dict[_Key, Floats], mode: int, diagonal: np.ndarray) -> ModeEquation:
        """The equation of one mode, on which each operator acts as its entry in `diagonal`."""
        eigenvalue = abs(diagonal[1])
        numbers = [
            np.polyval(polynomial[::-1], eigenvalue) * np.prod(diagonal[2:] ** np.array(key.averages))
            for key, polynomial in polynomials.items()
        ]
        merged: dict[_Key, Floats] = defaultdict(lambda: np.zeros(1, dtype=diagonal.dtype))
        for key, value in sorted(zip(polynomials, numbers, strict=True), key=lambda item: -item[0].power):
            merged[key._replace(averages=())] += value
        order = list(dict.fromkeys((key.delay, key.kernels) for key in polynomials))
        latex = self.equation(
            dict(sorted(merged.items(), key=lambda item: order.index((item[0].delay, item[0].kernels))))
        )
        real, imaginary = np.real(numbers).tolist(), np.imag(numbers).tolist() if np.iscomplexobj(diagonal) else None
        return ModeEquation(mode=mode, eigenvalue=eigenvalue, latex=latex, coefficients=real, imaginary=imaginary)

    def operator_text(self, operator: tuple[int, ...]) -> str:
        averages = self.spectrum.problem.model.averages
        names = {m: "mean" if average.kernel is None else "average" for m, average in enumerate(averages)}
        names |= {LAPLACIAN: "lap", GRADIENT: "grad"}
        return " ".join(names[factor] for factor in operator) or "1"

    def name(self, operator: int, delay: int) -> str:
        delay = self.spectrum.delays.readers.index(delay)
        return f"{'AD'[operator] if operator < 2 else self.label('N', operator - 2)}_{{{delay}}}"

    def matrices(self) -> list[CoefficientMatrix]:
        spectrum = self.spectrum
        return [
            CoefficientMatrix(
                name=self.name(p, j),
                operator=self.operator_text(spectrum.linearisation.operators[p]),
                delay=spectrum.problem.model.delay_texts[j],
                delay_value=spectrum.delays.lengths[j],
                values=spectrum.coefficients[p, j] + 0.0,
                latex=f"{self.name(p, j)} = {matrix(spectrum.coefficients[p, j])}",
            )
            for p, j in np.argwhere(spectrum.coefficients.any(axis=(2, 3))).tolist()
        ]

    def definition(self) -> str:
        model = self.spectrum.problem.model
        weights = ["", r"\mu_k", *(self.label(_KAPPA, p) for p in range(self.extra))]
        terms = [(1.0, r"\lambda E" if model.has_instants else r"\lambda I")]
        transforms = {j: transform_symbol(i) for i, j in enumerate(model.memories)}
        for j in self.spectrum.delays.readers:
            used = np.flatnonzero(self.spectrum.coefficients[:, j].any(axis=(1, 2))).tolist()
            inner = [(-1.0 if p == 1 else 1.0, product(weights[p], self.name(p, j))) for p in used]
            terms += [(-sign, text) for sign, text in times(inner, transforms.get(j) or _exponential(model.delays[j]))]
        formula = model.domain.eigenvalue_latex
        spacing = rf", \qquad \mu_k = {formula}" if formula else ""
        if model.has_instants:
            spacing += rf", \qquad E = \operatorname{{diag}}({', '.join(f'{entry:g}' for entry in model.mass)})"
        return rf"\det\left({combination(terms)}\right) = 0{spacing}"

    def note(self) -> str:
        linearisation, notes = self.spectrum.linearisation, []
        if linearisation.couples_modes:
            notes.append(
                "A kernel couples the modes: the true equation is det(δ_kl·(λI − A + μ_k D) − K_kl·N) = 0 over all k "
                "and l at once, with the delays' exponentials as shown, and every other analysis solves that one. "
                "Here each mode stands alone with κ_k = K_kk, which is exact for mode 0 and approximate above it."
            )
        elif self.spectrum.problem.model.has_kernel and linearisation.has_symbols:
            notes.append("On a ring κ_k is exact: a kernel's Fourier transform, times the factors of any derivatives.")
        elif self.extra and self.spectrum.problem.model.spatial_channels:
            notes.append("A mean acts on mode 0 alone: κ_0 = 1 unless it holds a derivative, and every other κ_k = 0.")
        if self.spectrum.problem.domain.components > 1:
            notes.append("This is the equation of the wave exp(λt + 2πikx/L). The other wave has the conjugate one.")
        if laws := self.spectrum.laws.count:
            notes.append(f"Conservation gives mode 0 the factor λ{f'^{laws}' * (laws > 1)}, which verdicts leave out.")
        return " ".join(notes)


def _in_the_users_units(scaled: Problem) -> tuple[Problem, Floats]:
    """The problem and its steady state. The equation is for a reader, so only the state is found in scaled units."""
    units, state = scaled.model.units, choose_state(scaled)
    ones = replace(units, species=(1.0,) * len(units.names), time=1.0, averages=(), equations=())
    model = build_model(ScaledFile.of(scaled.model.file, ones))
    rough = None if scaled.equilibrium is None else scaled.equilibrium * units.sizes
    return Problem(model, scaled.values, rough), state * units.sizes


def characteristic_equation(request: CharacteristicRequest, work: Work) -> CharacteristicResult:
    """det Δ_k(λ) = 0 with the numbers of the current point."""
    problem, state = _in_the_users_units(request.problem().checked())
    writer = _Writer(spectrum_of(problem, state))
    result = CharacteristicResult(
        state=problem.model.by_species(state),
        definition=writer.definition(),
        latex=writer.definition(),
        terms=[],
        modes=[],
        matrices=writer.matrices(),
        note=writer.note(),
        kernels=describe_kernels(problem),
    )
    polynomials = writer.polynomials(work)
    if polynomials is None:
        result.unresolved.append(
            Unresolved(
                reason=f"Written out, the equation is past the limit of {_MOST_TERMS} terms or of "
                f"{SPECTRUM_LIMITS.expansion:,} products, so only its matrices are given."
            )
        )
        return result
    result.latex = writer.equation(polynomials)
    result.terms = [
        CharacteristicTerm(
            power=key.power,
            delay=printed(key.delay),
            delay_value=evaluate([key.delay], problem.named)[0],
            averages=list(key.averages),
            kernels=list(key.kernels),
            latex=product(power(_LAMBDA, key.power), writer.factors(key)) or "1",
            coefficients=polynomial.tolist(),
        )
        for key, polynomial in polynomials.items()
    ]
    modes = range(request.modes + 1 if problem.domain.has_space else 1)
    if writer.spectrum.linearisation.has_symbols:
        diagonals = symbols(problem, problem.domain.wavenumber(np.array(modes))).T
        diagonals[:, 0] = operator_matrices(problem, [0]).ravel()
    else:
        diagonals = np.diagonal(operator_matrices(problem, modes), axis1=1, axis2=2)
    for mode in modes:
        work.check()
        result.modes.append(writer.of_mode(polynomials, mode, diagonals[:, mode]))
    return result
