"""The text of a boundary condition: one of a few names, or an equation in the species and their slopes."""

import re

from hopfscope.language.scope import Meaning, Scope
from hopfscope.language.source import Place, Source
from hopfscope.language.syntax import Syntax, parse

NO_FLUX = Meaning("builtin", "no-flux")
NORMAL_DERIVATIVE = Meaning("builtin", "dn")


def with_normal_derivative(scope: Scope) -> Scope:
    """The scope of a condition. A model that has its own `dn` writes `\\dn`, or ∂u/∂n."""
    return scope if "dn" in scope.names else scope.extended({"dn": NORMAL_DERIVATIVE})


def parse_condition(source: Source, species: str, scope: Scope) -> Syntax:
    """An equation, or the name `NO_FLUX`. The other named conditions become their equations."""
    place = Place(source, 0, len(source.text))
    own, zero = Syntax("name", Meaning("species", species), (), place), Syntax("number", "0", (), place)
    match re.sub(r"[\s_–-]", "", source.text).lower():
        case "noflux" | "zeroflux":
            return Syntax("name", NO_FLUX, (), place)
        case "neumann":
            return Syntax("equation", "=", (Syntax("call", NORMAL_DERIVATIVE, (own,), place), zero), place)
        case "dirichlet":
            return Syntax("equation", "=", (own, zero), place)
        case "periodic":
            raise place.refusal("ends are joined for all species at once. Write `periodic = true` under [domain].")
    if "=" in source.text and (tree := parse(source, with_normal_derivative(scope))).kind == "equation":
        return tree
    raise place.refusal(
        f'a condition is "no-flux", "neumann", "dirichlet", or an equation such as "dn({species}) + 2*{species} = 1".'
    )
