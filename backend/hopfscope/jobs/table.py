"""The table of analyses, named by its module so that another process can be told which one to load."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from hopfscope.jobs.startup import importing

if TYPE_CHECKING:
    from hopfscope.registry import Analysis


class Table(Protocol):
    __name__: str
    ANALYSES: Mapping[str, "Analysis"]
    ENGINE_VERSION: str


def load_table(module: str) -> Table:
    with importing():
        return cast(Table, import_module(module))
