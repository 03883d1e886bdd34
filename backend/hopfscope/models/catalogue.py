"""The built-in models: files in the model language, each known by its file's name."""

from functools import cache
from importlib.resources import files

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import unknown
from hopfscope.models.build import build_model
from hopfscope.models.file import ModelFile, read_model_file
from hopfscope.models.model import Model

_FOLDER = files("hopfscope.models") / "builtin"


@cache
def all_builtin_ids() -> tuple[str, ...]:
    return tuple(sorted(f.name.removesuffix(".toml") for f in _FOLDER.iterdir() if f.name.endswith(".toml")))


def _is_unusual(model: Model) -> bool:
    """Whether it is a habitat or forced, or its species are not those of its file, each with one time derivative."""
    return model.is_habitat or model.is_forced or model.has_instants or bool(model.velocities or model.memories)


def builtin_ids(dimensions: int = 1, habitats: bool = False) -> tuple[str, ...]:
    """The models of up to so many dimensions, and only with `habitats` those with profiles, a ring or a forcing.

    Those with a distributed delay go with the habitats.
    A program written for an interval with no flux cannot read the others, or asks them for what they refuse.
    """
    listed = ((model_id, builtin_file(model_id)) for model_id in all_builtin_ids())
    return tuple(
        model_id
        for model_id, file in listed
        if file.dimension <= dimensions and (habitats or not _is_unusual(build_model(file)))
    )


def builtin_text(model_id: str) -> str:
    if model_id not in all_builtin_ids():
        raise Refusal(unknown("model", model_id, all_builtin_ids()))
    return (_FOLDER / f"{model_id}.toml").read_text(encoding="utf-8")


@cache
def builtin_file(model_id: str) -> ModelFile:
    return read_model_file(builtin_text(model_id))
