"""The one table of analyses. Routes, jobs, the command line and the Python API are all derived from it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Generic

from hopfscope.core.work import ResultT, Work
from hopfscope.model.request import ModelRequest


def _engine_version() -> str:
    """The release, and a hash of the sources, so that no result outlives the code that computed it."""
    digest = hashlib.sha256()
    package = Path(__file__).parent
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.lark"), *package.rglob("*.toml")]):
        digest.update(path.read_bytes())
    return f"{version('hopfscope')}+{digest.hexdigest()[:10]}"


ENGINE_VERSION = _engine_version()


@dataclass(frozen=True)
class Analysis(Generic[ResultT]):
    name: str
    summary: str
    request: type[ModelRequest]
    result: type[ResultT]
    function: Callable[[Any, Work], ResultT]
    """A plain function, or a `Stages` whose parts a runner may spread over its workers."""
    views: Any
    is_long: Callable[[Any], bool] = lambda request: False
    """Whether the request belongs in the queue for long work."""
    warm_up: Sequence[Mapping[str, Any]] = ()
    """Small requests that between them run every kernel."""


_TABLE: list[Analysis[Any]] = []
ANALYSES = {analysis.name: analysis for analysis in _TABLE}


def warm_up(work: Work) -> None:
    """Compile every kernel, or load it from the cache."""
    for i, analysis in enumerate(_TABLE):
        work.report(i / len(_TABLE), analysis.name)
        for body in analysis.warm_up:
            analysis.function(analysis.request.model_validate(body), Work())
