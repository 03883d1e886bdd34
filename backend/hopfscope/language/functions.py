"""The functions of the language, and how many arguments each takes."""

ELEMENTARY = ("exp", "log", "ln", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "abs")
RESERVED_FUNCTIONS = (*ELEMENTARY, "lap", "grad", "div", "mean", "average", "min", "max")

_OTHER_SPELLINGS = {
    "step": "heaviside Heaviside UnitStep HeavisideTheta",
    "sign": "sgn Sign",
    "asin": "arcsin ArcSin",
    "acos": "arccos ArcCos",
    "atan": "arctan ArcTan",
    "sech": "Sech",
    "erf": "Erf",
    "gamma": "Gamma",
    "besselj": "jv BesselJ",
    "log10": "lg",
    "log2": "",
    "log1p": "",
    "expm1": "",
    "clip": "",
    "dot": "Dot",
    "cot": "",
    "coth": "",
    "nthroot": "",
    "cbrt": "",
    "power": "pow",
    "abs": "fabs absolute",
    "min": "minimum fmin",
    "max": "maximum fmax",
    "lap": "laplacian",
}
FURTHER = {
    **{name.capitalize(): name for name in (*ELEMENTARY, "min", "max", "div", "grad", "lap")},
    **{spelling: name for name, others in _OTHER_SPELLINGS.items() for spelling in (name, *others.split())},
}
"""The function that each of these names stands for, unless the model's own names can spell it."""

_SEVERAL: dict[str, int | None] = {"average": 2, "besselj": 2, "nthroot": 2, "power": 2, "integral": 3, "clip": 3}
_SEVERAL |= {"dot": 2, "iterated": 3, "memory": 4, "noise": 0, "min": None, "max": None}


def arity(name: str) -> int | None:
    """None stands for two or more."""
    return _SEVERAL.get(name, 1)
