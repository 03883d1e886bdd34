"""The normal forms of the points of codimension two: which terms each needs, its case, and what is born there.

The cases follow Kuznetsov, Elements of Applied Bifurcation Theory, chapter 8. In the `symmetric` and `transcritical`
ones the state persists, so that the equation of the zero root has no constant term.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.normal_forms.records import SpecialCase, SpecialNormalForm, SpecialType
from hopfscope.normal_forms.reduced_terms import ReducedTerm
from hopfscope.normal_forms.unfolding import case_of

_VANISHES = 1e-6
"""A term below this fraction of the largest vanishes, since the point itself is promised no better."""
_NOISE = 1e-9
"""So does a term below this, for the species and the rates of a dimensionless problem are of order 1."""
_CLEAR = 1e-3
"""A term above this is far from vanishing."""

_FIFTH = {"cubic": ReducedTerm(0, (3,)), "quintic": ReducedTerm(0, (5,))}
WANTED_TERMS: dict[SpecialType, dict[str, ReducedTerm]] = {
    "bogdanov-takens": {
        "a": ReducedTerm(0, (2, 0)),
        "b": ReducedTerm(0, (1, 1)),
        "a3": ReducedTerm(0, (3, 0)),
        "b3": ReducedTerm(0, (2, 1)),
    },
    "cusp": {"quadratic": ReducedTerm(0, (2,)), "cubic": ReducedTerm(0, (3,))},
    "zero-hopf": {
        "quadratic": ReducedTerm(0, (2, 0)),
        "drive": ReducedTerm(0, (0, 2)),
        "feedback": ReducedTerm(1, (1, 1)),
        "cubic": ReducedTerm(0, (3, 0)),
        "cubic drive": ReducedTerm(0, (1, 2)),
        "cubic feedback": ReducedTerm(1, (2, 1)),
        "saturation": ReducedTerm(1, (0, 3)),
    },
    "bautin": _FIFTH,
    "degenerate-turing": _FIFTH,
}
GENERIC_TERMS: dict[SpecialType, tuple[str, ...]] = {
    "bogdanov-takens": ("a", "b"),
    "zero-hopf": ("quadratic", "drive", "feedback"),
}
"""Where all of these are clear of zero, the point needs none of its other terms."""
FLAT_CUSP_TERMS = WANTED_TERMS["cusp"] | {"quartic": ReducedTerm(0, (4,)), "quintic": ReducedTerm(0, (5,))}
"""These are needed where the cubic term of a cusp vanishes too."""

_UNDECIDED = "Terms of higher order decide what is born here."


class PointTerms:
    """The real parts of the terms at one point, by name. Those that vanish are exactly 0."""

    def __init__(
        self, names: Mapping[str, ReducedTerm], values: Complexes, factors: Floats, vanishes: float = _VANISHES
    ) -> None:
        floor = max(vanishes * np.abs(values).max(), _NOISE)
        self._real = dict(zip(names, (values.real * factors).tolist(), strict=True))
        self.are_clear = bool(np.abs(values.real).min() > max(floor, _CLEAR))
        """Whether each term is so large that no further one could make it seem to vanish."""
        self._vanishes = dict(zip(names, (np.abs(values.real) <= floor).tolist(), strict=True))

    def __getitem__(self, name: str) -> float:
        return 0.0 if self._vanishes[name] else self._real[name]

    def raw(self, name: str) -> float:
        return self._real[name]

    def drop(self, name: str) -> None:
        """Take a term for 0, since the point was placed where it vanishes."""
        self._vanishes[name] = True


class _Form(NamedTuple):
    case: SpecialCase
    equation: str
    coefficients: dict[str, float]
    summary: str


def _stable(is_stable: bool) -> str:
    return "stable" if is_stable else "unstable"


def _bogdanov_takens(terms: PointTerms, persists: bool, thing: str) -> _Form:
    a, b = terms["a"], terms["b"]
    if persists and not (a or b):
        a, b, equation = terms["a3"], terms["b3"], "x″ = β₁x + β₂x′ + a·x³ + b·x²x′"
        if not (a and b):
            vanishing = f"The double zero root is symmetric, and {'b' if a else 'a'} vanishes at third order too."
            return _Form("degenerate", equation, {"a": a, "b": b}, f"{vanishing} {_UNDECIDED}")
        fate = (
            f"They end in a heteroclinic loop between the two {thing}s, which are saddles."
            if a > 0
            else f"The two {thing}s have Hopf points of their own, and a double homoclinic loop and a fold of cycles "
            "follow."
        )
        summary = f"The double zero root is symmetric: a Hopf curve of {_stable(b < 0)} cycles ends on the pitchfork."
        return _Form("symmetric", equation, {"a": a, "b": b}, f"{summary} {fate}")
    equation = f"x″ = {'β₁x + β₂x′' if persists else 'β₁ + β₂x'} + a·x² + b·xx′"
    if not (a and b):
        why = "b = 0, so the Hopf points here have no direction" if a else "a = 0, so three states meet in it"
        return _Form("degenerate", equation, {"a": a, "b": b}, f"The root is double, but {why}. {_UNDECIDED}")
    cycles = f"{_stable(a * b < 0)} cycles"
    if persists:
        summary = (
            "The root is double where two branches cross. If the parameters unfold it, each branch has a Hopf curve "
            f"from here, whose {cycles} end in a homoclinic loop."
        )
        return _Form("transcritical", equation, {"a": a, "b": b}, summary)
    summary = f"A Hopf curve and a curve of homoclinic loops leave the fold here, with {cycles} between them."
    return _Form("generic", equation, {"a": a, "b": b}, summary)


def _cusp(terms: PointTerms, persists: bool, thing: str) -> _Form:
    if cubic := terms["cubic"]:
        three = "two stable states and a saddle" if cubic < 0 else "a stable state and two saddles"
        if not persists:
            summary = f"Two folds meet here. The wedge between them holds {three}."
            return _Form("generic", "x′ = β₁ + β₂x + cubic·x³", {"cubic": cubic}, summary)
        summary = (
            "The transcritical bifurcation is a pitchfork here, and turns from forward to backward. A curve of folds "
            f"touches it, beside which there are {three}."
        )
        return _Form("transcritical", "x′ = x(β₁ + β₂x + cubic·x²)", {"cubic": cubic}, summary)
    if persists and not terms["quartic"] and terms["quintic"]:
        found = _generalised(terms, "x′ = x(β₁ + β₂x² + quintic·x⁴)", "state")
        return found._replace(case="symmetric", summary=f"This is a degenerate pitchfork. {found.summary}")
    name = "a swallowtail, where four states meet" if terms["quartic"] else "a point where five states or more meet"
    summary = f"The cubic term vanishes too, so this is {name}. Two parameters do not unfold it."
    return _Form("degenerate", "x′ = β₁ + β₂x + cubic·x³", {"cubic": 0.0}, summary)


def _zero_hopf(terms: PointTerms, persists: bool, thing: str) -> _Form:
    quadratic, drive, feedback = (terms[name] for name in ("quadratic", "drive", "feedback"))
    if persists and not drive:
        is_symmetric, saturation = not (quadratic or feedback), terms["saturation"]
        own, x = ("cubic", "x²") if is_symmetric else ("quadratic", "x")
        matrix = [terms[own], terms["cubic drive"], terms["cubic feedback"] if is_symmetric else feedback, saturation]
        equation = f"x′ = x(β₁ + {own}·{x} + drive·|z|²), |z|′ = |z|(β₂ + feedback·{x} + saturation·|z|²)"
        coefficients = dict(zip((own, "drive", "feedback", "saturation"), matrix, strict=True))
        meets = f"A Hopf curve meets a {'pitchfork' if is_symmetric else 'transcritical bifurcation'} here."
        if not (matrix[0] and saturation):
            return _Form("degenerate", equation, coefficients, f"{meets} {_UNDECIDED}")
        summary = (
            f"{meets} Cycles with x = 0 branch into cycles with x ≠ 0 along a curve from here. It is case "
            f"{case_of(np.reshape(matrix, (2, 2)))} of Guckenheimer and Holmes."
        )
        return _Form("symmetric" if is_symmetric else "transcritical", equation, coefficients, summary)
    equation = f"x′ = β₁{'x' * persists} + quadratic·x² + drive·|z|², |z|′ = |z|(β₂ + feedback·x)"
    coefficients = {"quadratic": quadratic, "drive": drive, "feedback": feedback}
    meets = f"A Hopf curve {'meets a transcritical bifurcation' if persists else 'touches the fold'} here."
    if not all(coefficients.values()):
        zero = next(name for name, value in coefficients.items() if not value)
        return _Form("degenerate", equation, coefficients, f"{meets} The term `{zero}` vanishes. {_UNDECIDED}")
    if drive * feedback > 0:
        born = "Its cycles are saddles, and no torus is born."
    elif quadratic * drive > 0:
        born = "A curve of torus bifurcations leaves the point. The tori break up near heteroclinic orbits."
    else:
        born = "A curve of torus bifurcations leaves the point. The tori grow out of its neighbourhood."
    return _Form("transcritical" if persists else "generic", equation, coefficients, f"{meets} {born}")


def _generalised(terms: PointTerms, equation: str, thing: str) -> _Form:
    if not (quintic := terms["quintic"]):
        return _Form("degenerate", equation, {"quintic": 0.0}, f"The quintic term vanishes too. {_UNDECIDED}")
    where = (
        f"subcritical side. Up to it a large stable {thing} coexists with the stable steady state"
        if quintic < 0
        else f"supercritical side. There the stable {thing} meets a larger unstable one, and is lost"
    )
    summary = f"The bifurcation changes its direction here, and a fold of {thing}s leaves along its {where}."
    return _Form("generic", equation, {"quintic": quintic}, summary)


_FORMS: dict[SpecialType, Callable[[PointTerms, bool, str], _Form]] = {
    "bogdanov-takens": _bogdanov_takens,
    "cusp": _cusp,
    "zero-hopf": _zero_hopf,
    "bautin": lambda terms, *_: _generalised(terms, "|z|′ = |z|(β₁ + β₂|z|² + quintic·|z|⁴)", "cycle"),
    "degenerate-turing": lambda terms, *_: _generalised(terms, "x′ = x(β₁ + β₂x² + quintic·x⁴)", "pattern"),
}


def special_form(kind: SpecialType, terms: PointTerms, persists: bool, is_uniform: bool) -> SpecialNormalForm:
    """The form of a point at which the state `persists`, or else folds. Its zero root may be of the uniform mode."""
    case, equation, coefficients, summary = _FORMS[kind](terms, persists, "side state" if is_uniform else "pattern")
    return SpecialNormalForm.model_validate({"case": case, "equation": equation, "summary": summary, **coefficients})
