"""What surrounds a displayed equation: its number, the range of x and t, and the sentence's punctuation."""

import re

from hopfscope.language.text import GAP, LAYOUT, Text, depths

LABEL = r"\(\s*(?:[A-Z]\.?)?[0-9]+(?:[.-][0-9]+){0,2}\s?[a-z]?\s*\)"
_VARIABLES = r"(?:[xt]|x\s*,\s*t|t\s*,\s*x)"
_RANGE = (
    rf"\(?\s*(?:{_VARIABLES}|\(\s*{_VARIABLES}\s*\))\s*[∈<>≤≥]"
    r"|\(\s*(?:t\s*,\s*)?x\s*,\s*y\s*(?:,\s*t\s*)?\)\s*∈"
    r"|\(?\s*-?[\w.∞/]+\s*[<≤]=?\s*[xt]\s*(?:[<≤,.]|$)"
    r"|(?:in|on)\s*(?:[ΩQR∂]|[(\[][^()]*,)"
)
RANGE = re.compile(rf"(?:(?:for\s+(?:all|any|every)|for|on|∀)\s*)?(?:{_RANGE})")
_BEFORE_RANGE = re.compile(rf"(?<=[^-+*/^=\s])(?:\s*+[,;{LAYOUT}][\s,;{LAYOUT}]*+|\s++)(?={RANGE.pattern})")
_FINAL_LABEL = re.compile(rf"[,;.][\s{LAYOUT}]*{LABEL}[\s.{LAYOUT}]*$")
_FIRST_LABEL = re.compile(rf"^[\s{LAYOUT}]*{LABEL}[\s{GAP}]+(?=[^=]*[^=\s][^=]*=)")
_NAMED_RIGHT_SIDE = re.compile(r"(?<==)([^=]*)=\s*\w+\s*\([\w\s,]*\)$")


def start_of_range(text: Text) -> int:
    """Where a tail such as ", x ∈ Ω, t > 0" begins, or else the length of the text."""
    levels = depths(text.string)
    outside = (match.start() for match in _BEFORE_RANGE.finditer(text.string) if not levels[match.start()])
    return next(outside, len(text.string))


def without_margins(text: Text) -> Text:
    """The equation or the expression alone. A final number in brackets is a factor, unless punctuation precedes it."""
    end = start_of_range(text)
    if "=" not in re.sub("[<>]=", "", text.string[end:]):
        text = text[:end]
    text = text.sub(_FINAL_LABEL, "").sub(_FIRST_LABEL, "").sub(f"[{LAYOUT}]", " ")
    text = text[: len(re.sub(r"(?<![\s,;.])[\s,;.]+$", "", text.string))]
    return text.sub(_NAMED_RIGHT_SIDE, [1])
