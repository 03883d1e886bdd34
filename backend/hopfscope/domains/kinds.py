"""Which domain a model file means. Parsing, building and typesetting all read this one table."""

from collections.abc import Mapping
from typing import Any

from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus

DOMAINS: dict[tuple[str, ...], type[Domain]] = {
    ("length",): Interval,
    ("length", "width"): Rectangle,
    ("length", "width", "periodic"): Torus,
    ("radius",): Disk,
}
"""The class for each set of fields of `[domain]`. A field that is not among its `size_names` is a flag that is true."""


def domain_kind(fields: Mapping[str, Any]) -> type[Domain]:
    """The class that these fields of `[domain]` ask for. A flag that is false is as good as left out."""
    given = {name for name, value in fields.items() if value is not False}
    for names, kind in DOMAINS.items():
        if given == set(names) and all((fields[name] is True) != (name in kind.size_names) for name in names):
            return kind
    choices = "; or ".join(" and ".join(f"`{name}`" for name in names) for names in DOMAINS)
    raise ValueError(f"these fields describe no domain. Give {choices}")
