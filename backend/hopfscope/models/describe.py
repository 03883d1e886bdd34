"""What an editor or a page needs to know of a model: its typeset equations, its sliders, or its faults."""

import re
from typing import Any, Self

from pydantic import Field, model_validator

from hopfscope.core.decoding import decode
from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Record, Strict
from hopfscope.domains.held_interval import HELD_INTERVALS
from hopfscope.expressions.expression import variables
from hopfscope.expressions.spelling import latex_name, symbol
from hopfscope.language.typesetting import typeset
from hopfscope.models.boundary import ConditionKind, domain_sides
from hopfscope.models.catalogue import builtin_file, builtin_text
from hopfscope.models.ends import check_ends
from hopfscope.models.file import Example, ModelFile, is_pasted, read_model
from hopfscope.models.held_ends import held_ends
from hopfscope.models.model import Model
from hopfscope.models.parsed import ParsedModel, parse_model
from hopfscope.models.request import ModelChoice, ModelRequest
from hopfscope.models.sliders import slider_ranges

_UNKNOWN_NAMES_PER_EXPRESSION = 10


class SpeciesDescription(Record):
    name: str
    latex: str
    symbol: str
    equation: str = Field(description="Its equation in LaTeX, left side included.")
    density: bool


class ParameterDescription(Record):
    name: str
    latex: str
    symbol: str
    label: str | None
    value: float
    min: float = Field(description="The ends of its slider: the file's, or a range around the value.")
    max: float
    is_delay: bool = Field(description="Whether a delay depends on it.")


class ModelDescription(Record):
    id: str | None = Field(description="Null unless the model is built in.")
    title: str | None
    source: str | None
    description: str | None
    species: list[SpeciesDescription]
    parameters: list[ParameterDescription]
    latex: list[str] = Field(
        description="The equations, then the functions and derived parameters, the domain, and the boundary conditions."
    )
    delays: list[str]
    has_domain: bool
    domain_kind: str = Field("point", description="`point`, `interval`, `ring`, `rectangle`, `torus` or `disk`.")
    dimension: int = Field(0, description="That of the domain: 0, 1 or 2.")
    sizes: list[float] = Field(default_factory=list, description="The domain's length and width, or its radius.")
    size_parameters: list[str] = Field(default_factory=list, description="The parameters that they depend on.")
    has_kernel: bool
    has_distributed_delay: bool = Field(False, description="Whether it integrates over the past.")
    has_profiles: bool = Field(False, description="Whether its steady states are in general profiles.")
    is_forced: bool = Field(False, description="Whether t stands in it, so that it has no steady state.")
    has_held_ends: bool = Field(False, description="Whether a constant one among them would have independent modes.")
    mode_kind: str = Field("point", description="The domain under which `/modes` has the pictures of its modes.")
    examples: list[Example]
    toml: str = Field(description="The model file. For pasted equations it is the one that was written from them.")
    warnings: list[str] = Field(default_factory=list, description="Where the reading of the text was a guess.")
    file: ModelFile = Field(description="The object to send as `model`.")


class CheckRequest(Strict):
    text: str | None = Field(None, description="A model file's text, or equations as printed.")
    model: ModelChoice | None = Field(None, description="Or the id of a built-in model, or a model object.")

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        if (self.text is None) == (self.model is None):
            raise ValueError("give either `text` (TOML) or `model` (an id or an object)")
        return self


class ModelFault(Record):
    detail: str
    where: str | None = Field(None, description="The entry, such as `equations.u`.")
    position: int | None = Field(None, description="The offset in that entry's expression, from 0.")
    length: int | None = None
    line: int | None = Field(None, description="In the request's `text`, from 1, like `column`.")
    column: int | None = None
    unknown_name: str | None = Field(None, description="A name that could be added as a parameter.")


class CheckResult(Record):
    ok: bool
    description: ModelDescription | None = None
    latex: list[str] = Field(description="As in the description; also given while the only faults are in meaning.")
    errors: list[ModelFault] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list, description="As in the description.")
    pasted: bool = Field(False, description="Whether `text` was read as printed equations, and not as a model file.")


def _mode_kind(model: Model) -> str:
    """About a profile a mode only counts nodes, and the sines or cosines that suit the ends stand for it."""
    kinds = [(condition.side, condition.kind is ConditionKind.DIRICHLET) for condition in model.boundary]
    held = tuple(side for side in domain_sides(model.domain) if (side, True) in kinds and (side, False) not in kinds)
    return HELD_INTERVALS[held].kind if held and model.domain.dimension == 1 else model.domain.kind


def _condition_lines(parsed: ParsedModel, origin: str, ends: list[str]) -> list[str]:
    places = {"left": f"x = {origin}", "right": f"x = {ends[0]}", "bottom": "y = 0", "top": f"y = {ends[-1]}"}
    lines = []
    for (name, side), tree in parsed.conditions.items():
        condition = typeset(tree) if tree.kind == "equation" else rf"\text{{no flux of }} {latex_name(name)}"
        place = rf"\text{{at }} {places[side]}" if side in places else r"\text{on the boundary}"
        lines.append(rf"{condition} \quad {place}")
    has_others = (
        0 < len({name for name, _ in parsed.conditions}) < len(parsed.equations) - len(parsed.scope.second_order)
    )
    return lines + [r"\text{no flux of any other species that moves}"] * has_others


def _latex_lines(parsed: ParsedModel) -> list[str]:
    d = r"\partial " if parsed.sizes else r"\mathrm{d}"
    lines = [
        ("0" if name in parsed.instant else rf"\frac{{{d}{latex_name(name)}}}{{{d}t}}") + f" = {typeset(tree)}"
        for name, tree in parsed.equations.items()
    ]
    for name, function in parsed.functions.items():
        arguments = f"({', '.join(map(latex_name, function.arguments))})" if function.arguments else ""
        lines.append(f"{latex_name(name)}{arguments} = {typeset(function.body)}")
    if parsed.sizes:
        origin = typeset(parsed.ends[0]) if parsed.ends else "0"
        ends = list(map(typeset, parsed.ends[1:] or parsed.sizes.values()))
        gap = r"\quad \allowbreak" if len(ends) > 1 else r"\quad"
        usual = "" if parsed.conditions else rf", {gap} \text{{{parsed.domain.sides_latex}}}"
        lines += [parsed.domain.latex.format(*ends, origin=origin) + usual, *_condition_lines(parsed, origin, ends)]
    return lines


def describe_file(file: ModelFile, model_id: str | None = None, text: str | None = None) -> ModelDescription:
    problem = ModelRequest(model=file).problem().checked()
    model, lines = problem.model, _latex_lines(parse_model(file))
    if model.has_profiles or file.boundary:
        check_ends(model, problem.named, problem.densities)
    species = [
        SpeciesDescription(name=name, latex=latex_name(name), symbol=symbol(name), equation=line, density=bool(density))
        for name, line, density in zip(model.species, lines, problem.densities, strict=False)
    ]
    in_delays = variables(model.delays[j] for j in model.fixed_delays)
    parameters = [
        ParameterDescription(
            name=name,
            latex=latex_name(name),
            symbol=symbol(name),
            label=spec.label,
            value=spec.value,
            min=low,
            max=high,
            is_delay=name in in_delays,
        )
        for (name, spec), (low, high) in zip(file.specs().items(), slider_ranges(problem), strict=True)
    ]
    return ModelDescription(
        id=model_id,
        title=file.title,
        source=file.source,
        description=file.description,
        species=species,
        parameters=parameters,
        latex=lines,
        delays=[model.delay_texts[j] for j in model.fixed_delays[1:]],
        has_domain=file.domain is not None,
        domain_kind=model.domain.kind,
        dimension=model.domain.dimension,
        sizes=list(problem.domain.sizes[: len(model.domain.size_names)]),
        size_parameters=[name for name in file.specs() if name in variables(model.domain.sizes)],
        has_kernel=model.has_kernel,
        has_distributed_delay=bool(model.memories),
        has_profiles=model.has_profiles,
        is_forced=model.is_forced,
        has_held_ends=not model.is_forced and held_ends(model) is not None,
        mode_kind=_mode_kind(model),
        examples=file.examples,
        toml=text if text is not None else file.to_toml(),
        warnings=list(model.warnings),
        file=file,
    )


def describe_builtin(model_id: str) -> ModelDescription:
    return describe_file(builtin_file(model_id), model_id, builtin_text(model_id))


def _offset(text: str, where: str, position: int | None) -> int | None:
    """Where in the file's text an entry stands, or the character at `position` in its expression."""
    table, _, key = where.partition(".")
    key, _, side = key.partition(".") if table == "boundary" else (key, "", "")
    header = re.search(rf"^[ \t]*\[[ \t]*{re.escape(table)}[ \t]*\]", text, re.MULTILINE)
    pattern = rf"""^[ \t]*(["'“]?{re.escape(key)}["'”]?)[ \t]*=[ \t]*(?:\"\"\"\n?|'''\n?|["'“‘])?"""
    entry = re.compile(pattern, re.MULTILINE).search(text, header.end() if header else 0)
    if side:
        pattern = rf"""\b({re.escape(side)})["']?[ \t]*=[ \t]*["'“‘]?"""
        header = header or re.search(rf"^[ \t]*\[boundary\.{re.escape(key)}\]", text, re.MULTILINE)
        entry = re.compile(pattern).search(text, entry.end() if entry else header.end() if header else 0)
    if entry is None:
        return header.end() - 1 if header else None
    if position is None:
        return entry.start(1)
    at, has_escapes = entry.end(), text[entry.end() - 1] != "'"
    for _ in range(position):
        at += 2 if has_escapes and text.startswith("\\\\", at) else 1
    return at


def _fault(fields: dict[str, Any], text: str | None) -> ModelFault:
    fault = ModelFault.model_validate(fields)
    if text is not None and fault.where and (at := _offset(text, fault.where, fault.position)) is not None:
        fault.line, fault.column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
    return fault


def _faults_of(refusal: Refusal) -> list[dict[str, Any]]:
    return list(refusal.fields.get("errors", [{"detail": refusal.detail, **refusal.fields}]))


def _read_past_unknown_names(file: ModelFile, faults: list[dict[str, Any]]) -> list[str]:
    """Take each unknown name for a parameter, add the faults behind it to `faults`, and typeset what is left."""
    for _ in range(_UNKNOWN_NAMES_PER_EXPRESSION):
        unknown = {fault["unknown_name"]: 1.0 for fault in faults if "unknown_name" in fault}
        try:
            return _latex_lines(parse_model(file.model_copy(update={"parameters": file.parameters | unknown})))
        except Refusal as refusal:
            further = [fault for fault in _faults_of(refusal) if fault not in faults and "position" in fault]
            if not further:
                break
            faults += further
    return []


def _commented(file: ModelFile) -> str:
    """The file of pasted equations, to be edited: its warnings are comments, as editing is how one answers them."""
    comments = "".join(f"# {''.join(filter(str.isprintable, warning))}\n" for warning in file.warnings)
    return comments + "\n" * bool(comments) + file.model_copy(update={"warnings": []}).to_toml()


def check(request: CheckRequest) -> CheckResult:
    """The description of a model, or its faults. A faulty model is an answer here, not a refusal."""
    text, file = None if request.text is None else decode(request.text), None
    pasted = text is not None and len(text) <= LIMITS.model_bytes and is_pasted(text)
    text = None if pasted else text
    try:
        if isinstance(request.model, str):
            description = describe_builtin(request.model)
        else:
            file = request.model or read_model(request.text or "")
            description = describe_file(file, text=_commented(file) if pasted else text)
    except Refusal as refusal:
        faults = _faults_of(refusal)
        latex = _read_past_unknown_names(file, faults) if file else []
        return CheckResult(ok=False, latex=latex, errors=[_fault(fields, text) for fields in faults], pasted=pasted)
    warnings = description.warnings
    return CheckResult(ok=True, latex=description.latex, description=description, warnings=warnings, pasted=pasted)
