"""Which domain a model file means. Parsing, building and typesetting all read this one table."""

from collections.abc import Mapping
from typing import Any

from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.ring import Ring
from hopfscope.domains.torus import Torus

DOMAINS: dict[tuple[str, ...], type[Domain]] = {
    ("length",): Interval,
    ("from", "to"): Interval,
    ("length", "periodic"): Ring,
    ("from", "to", "periodic"): Ring,
    ("length", "width"): Rectangle,
    ("length", "width", "periodic"): Torus,
    ("radius",): Disk,
}
"""The class for each set of fields of `[domain]`. Each is a size, an end, or else a flag that is true."""

END_NAMES = ("from", "to")


def domain_choices() -> str:
    """The fields of each kind of domain, as a sentence."""

    def fields(names: tuple[str, ...], kind: type[Domain]) -> str:
        return " and ".join(
            f"`{name}`" if name in (*kind.size_names, *END_NAMES) else f"`{name} = true`" for name in names
        )

    return "Give " + "; or ".join(f"{fields(names, kind)} ({kind.kind})" for names, kind in DOMAINS.items())


def domain_kind(fields: Mapping[str, Any]) -> type[Domain]:
    """The class that these fields of `[domain]` ask for. A flag that is false is as good as left out."""
    sizes = {name for kind in DOMAINS.values() for name in (*kind.size_names, *END_NAMES)}
    for name, value in fields.items():
        if isinstance(value, bool) == (name in sizes):
            wanted = "a number or an expression of parameters" if name in sizes else "true or false, without quotes"
            raise ValueError(f"`{name}` must be {wanted}")
    given = [name for name, value in fields.items() if value is not False]
    for names, kind in DOMAINS.items():
        if set(given) == set(names):
            return kind
    cause = f"no domain has just {' and '.join(f'`{name}`' for name in given)}" if given else "the domain has no size"
    raise ValueError(f"{cause}. {domain_choices()}")
