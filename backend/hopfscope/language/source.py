"""The text of one expression, and where it stands in the model."""

from dataclasses import dataclass, field
from typing import Any

from hopfscope.core.errors import Refusal

_SECTIONS = {
    "equations": "the equation for {}",
    "functions": "the function {}",
    "parameters": "the value of {}",
    "value": "the value `{}`",
    "pasted": "the pasted text",
    "domain": "the domain's {}",
    "boundary": "the boundary condition for {}",
    "initial": "the initial value of {}",
    "equilibrium": "the `equilibrium` of {}",
}


_MOST_WARNINGS = 20


def summarised(warnings: list[str]) -> list[str]:
    """Each once. Of very many, the first are kept, and the last, which concern the model as a whole."""
    warnings, half = list(dict.fromkeys(warnings)), _MOST_WARNINGS // 2
    if len(warnings) > _MOST_WARNINGS + 1:
        warnings[half:-half] = [f"{len(warnings) - _MOST_WARNINGS} more readings of the text were guesses."]
    return warnings


@dataclass(frozen=True)
class Source:
    section: str
    key: str
    text: str
    warnings: list[str] = field(default_factory=list, compare=False)
    """Where its reading was a guess, as found while it is parsed."""

    @property
    def title(self) -> str:
        return _SECTIONS[self.section].format(self.key[:100])

    @property
    def subject(self) -> str:
        """The title at the start of a sentence."""
        return "T" + self.title[1:]

    def warn(self, guess: str) -> None:
        self.warnings.append(f"In {self.title}: {guess}")

    def refusal(self, cause: str, start: int, end: int, **fields: Any) -> Refusal:
        """A refusal that points at text[start:end]."""
        return Refusal(
            f"In {self.title}, at character {start + 1}: {cause}",
            where=f"{self.section}.{self.key}",
            position=start,
            length=max(end - start, 1),
            **fields,
        )


@dataclass(frozen=True)
class Place:
    """A stretch of an expression."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        text = " ".join(self.source.text[self.start : self.end].split())
        return text if len(text) <= 80 else text[:79] + "…"

    def refusal(self, cause: str, **fields: Any) -> Refusal:
        return self.source.refusal(cause, self.start, self.end, **fields)
