"""The analyses as Python functions. Each takes the fields of its request, and its result can draw itself."""

import inspect
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar

from pydantic import ValidationError

from hopfscope import analyses
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Result
from hopfscope.core.validation import explain
from hopfscope.core.work import ResultT, Work
from hopfscope.figures.views import FigureOptions
from hopfscope.model.file import ModelFile, read_model_file

ModelLike: TypeAlias = str | Mapping[str, Any] | ModelFile | PathLike[str]
_Answer = TypeVar("_Answer", bound=Result, covariant=True)


class AnalysisFunction(Protocol[_Answer]):
    def __call__(self, model: ModelLike, **fields: Any) -> _Answer: ...


def load_model(path: str | PathLike[str]) -> ModelFile:
    """Read a model file, in whichever encoding it was saved."""
    return read_model_file(Path(path).read_bytes())


def _function(analysis: analyses.Analysis[ResultT]) -> AnalysisFunction[ResultT]:
    def run(model: ModelLike, **fields: Any) -> ResultT:
        is_path = isinstance(model, PathLike) or (isinstance(model, str) and model.endswith(".toml"))
        try:
            request = analysis.request.model_validate({"model": load_model(str(model)) if is_path else model, **fields})
        except ValidationError as error:
            raise Refusal(explain(error.errors())) from None

        def draw(result: Result, name: str | None, **options: Any) -> Any:
            from plotly.graph_objects import Figure

            return Figure(analysis.views.figure(name, request, result, FigureOptions(**options)))

        return analysis.function(request, Work()).drawn_by(draw)

    first = inspect.Parameter("model", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=ModelLike)
    rest = [p for p in inspect.signature(analysis.request).parameters.values() if p.name != "model"]
    described = analysis.request.model_fields.items()
    run.__name__ = run.__qualname__ = analysis.name
    run.__doc__ = "\n".join([analysis.summary, "", *(f"{k}: {f.description}" for k, f in described if f.description)])
    vars(run)["__signature__"] = inspect.Signature([first, *rest], return_annotation=analysis.result)
    return run


equilibria = _function(analyses.EQUILIBRIA)
stability = _function(analyses.STABILITY)
dispersion = _function(analyses.DISPERSION)
characteristic = _function(analyses.CHARACTERISTIC)
crossings = _function(analyses.CROSSINGS)
scan = _function(analyses.SCAN)
locate = _function(analyses.LOCATE)
map = _function(analyses.MAP)
simulation = _function(analyses.SIMULATION)
atlas = _function(analyses.ATLAS)
diagram = _function(analyses.DIAGRAM)
