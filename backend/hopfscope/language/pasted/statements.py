"""Normalised text cut into statements, each with the range that follows it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from hopfscope.core.limits import LIMITS
from hopfscope.expressions.spelling import LETTERS
from hopfscope.language.alphabet import DOT, LETTER, NUMBER, WORD
from hopfscope.language.functions import FURTHER, RESERVED_FUNCTIONS
from hopfscope.language.margins import LABEL, RANGE, start_of_range
from hopfscope.language.rates import rates_in
from hopfscope.language.text import BLOCK, GAP, LAYOUT, ROW, Text, depths

_SOFT = f"\n{ROW}{GAP}"
KNOWN_WORDS = frozenset({*LETTERS, *FURTHER, *RESERVED_FUNCTIONS})
_REMARK = re.compile(r"\(\s*([A-Za-z][a-z]{3,})[A-Za-z ]*\)|([A-Za-z][a-z]{3,})")
_LINKS = (
    "where|with|and|for|is|are|when|while|here|let|set|take|choose|fix|consider|parameters?|values?|subject to|given by"
)
_BREAK = re.compile(
    rf"(?<![0-9]),|,(?![0-9])|[;:{BLOCK}{_SOFT}]|\.(?=\s+[A-Z]|[ \t]*(?:[{_SOFT}{BLOCK}]|$))"
    rf"|(?<![^\s,;{LAYOUT}])(?<![-+*/=] )(?i:{_LINKS})(?![^\s:{LAYOUT}])(?! ?[*/=])"
)
_PLACE = re.compile(rf"{RANGE.pattern}|(?:(?:at|on)\s+)?x\s*=|t\s*=\s*0|\S+\s*[∈⊂]|-?\S+\s*[<≤]\s*[tθs]\s*[<≤]")
_LEFT_SIDE = rf"(?:{WORD}'?|[{LETTER}]{DOT}|[d∂]\w+/[d∂]t|\\frac\s*\{{\s*[d∂][^{{}}]*\}}\s*\{{\s*[d∂]\s*t\s*\}})"
_NEXT_IN_LINE = re.compile(rf"(?<=[\w)}}])(?<!\bat)(?<!\bon)\s+(?={_LEFT_SIDE}\s*=(?!\s*0\s*$)|(?:at|on)\s+x\s*=)")
_FINAL_LABEL = re.compile(rf"(?<=[^-+*/^=\s,;.])\s+{LABEL}$")


def at_the_ends(letter: str) -> re.Pattern[str]:
    """The place of a boundary condition, as in "at x = 0, L", with the far end as its group."""
    ends = rf"{letter}\s*(?:=|∈\s*\{{)\s*0\s*,\s*(?:{letter}\s*=\s*)?([^,;={LAYOUT}\n}}]+?)\}}?"
    return re.compile(rf"(?<!\w)(?:(?:at|on)\s+)?{ends}(?=\s*(?:[,;{LAYOUT}\n]|\.(?![0-9])|$))")


AT_THE_ENDS = at_the_ends("x")


@dataclass
class Statement:
    text: Text
    tail: str = ""
    """Where and when it holds."""

    @property
    def sides(self) -> list[Text]:
        string, levels = self.text.string, depths(self.text.string)
        cuts = [match.start() for match in re.finditer("(?<![<>])=", string) if not levels[match.start()]]
        LIMITS.require("parameters", len(cuts), "A chain of equalities")
        return [self.text[start + 1 : end].stripped() for start, end in pairwise([-1, *cuts, len(string)])]


def is_prose(string: str) -> bool:
    words = re.findall(r"(?<![\w\\])[A-Za-z]{2,}(?!\w)", string)
    words = [word for word in words if word not in KNOWN_WORDS]
    if (remark := _REMARK.fullmatch(string)) and (remark[1] or remark[2]) in words:
        return True
    has_signs = re.search(r"[=+*/^\\]|\s-|-\s|^-", string)
    return not has_signs and (any(len(word) > 4 for word in words) or sum(len(word) > 2 for word in words) > 1)


def _without_frames(text: Text) -> Text:
    """Without the braces that have no partner, or that hold a whole equation."""
    opened, frames, string = [], set(), text.string
    for match in re.finditer("[{}]", string):
        if match[0] == "{":
            opened.append(match.start())
        elif not opened:
            frames.add(match.start())
        elif re.search(f"[=∈<>{BLOCK}]", string[(start := opened.pop()) : match.start()]) and string[start - 1] != "_":
            frames |= {start, match.start()}
    frames.update(opened)
    return text.sub("[{}]", lambda match: " " if match.start() in frames else None)


def _fragments(text: Text) -> Iterator[tuple[str, Text]]:
    """The pieces between the breaks outside brackets, each with the breaks before it."""
    levels = depths(text.string)
    for match in AT_THE_ENDS.finditer(text.string):
        levels[match.start() : match.end()] = [1] * len(match[0])
    breaks = [match.span() for match in _BREAK.finditer(text.string) if not levels[match.start()]]
    before = ""
    for (previous, start), (end, _) in pairwise([(0, 0), *breaks, (len(text.string), 0)]):
        before += text.string[previous:start]
        piece = text[start:end].stripped()
        if not piece.string:
            continue
        inner, equals = depths(piece.string), piece.string.find("=")
        cuts = [
            m.start() for m in _NEXT_IN_LINE.finditer(piece.string) if 0 <= equals < m.start() and not inner[m.start()]
        ]
        for first, last in pairwise([0, *([] if _PLACE.match(piece.string) else cuts), len(piece.string)]):
            part = piece[first:last].stripped()
            cut = len(part.string) if _PLACE.match(part.string) else start_of_range(part)
            yield before, part[:cut]
            if part.string[cut:].strip():
                yield ",", part[cut:].stripped()
            before = ","
        before = ""


def _continues(current: str, before: str, piece: str) -> bool:
    """Whether `piece` is the next line of the statement `current`."""
    if before.strip(_SOFT) or is_prose(current):
        return False
    if current[-1] in "+-*/^=" or piece[0] == "=":
        return not is_prose(piece) or " " not in piece
    if is_prose(piece):
        return False
    if "=" in current:
        is_condition = bool(re.search("[<>≤≥]", piece)) and piece[0] not in "+-*/"
        return "=" not in piece and not any(rates_in(piece)) and not is_condition
    if piece[0] in "+-" and "=" not in piece:
        return True
    return any(rates_in(f"{current} {piece}")) and not any(rates_in(piece))


def _in_usual_words(text: Text) -> Text:
    """With the concentration [A] as A, a line `r: 2` as `r = 2`, and a remark or a condition set apart."""
    for name in dict.fromkeys(re.findall(rf"[d∂]\s*\[\s*({WORD})\s*\][\s{{}}/]*[d∂]\s*t", text.string)):
        text = text.sub(rf"\[\s*({re.escape(name)})\s*\]", [" ", 1, " "])
    text = text.sub(rf"(?m)(?:^|(?<=[,;]))( *{WORD}) *:(?= *-?{NUMBER} *(?:[,;]|$))", [1, " ="])
    text = text.sub(r"\b(?:on|at) (?:the |both )?(?:boundary|boundaries|ends)\b", "on ∂Ω")
    text = text.sub(r"(?m)^ *(?:if|elif|elseif|else)\b", ";")
    # A Δ that is given a value is no Laplacian.
    if re.search(r"(?<![-+*/\w])Δ\s*=", text.string):
        text = text.sub("Δ", " Delta ")
    remark = rf"(?m)(?<=[\w)}}]) +(\([A-Za-z ]+\))(?= *(?:[,.;{LAYOUT}]|$))"
    return text.sub(remark, lambda match: ["\n", 1] if is_prose(match[1]) else None)


def statements_of(text: Text) -> list[Statement]:
    """Equation numbers are dropped. Prose, and whatever else has no `=`, makes a statement with one side."""
    text = _in_usual_words(text)
    # A model without dimensions often calls its time τ.
    if re.search(r"[/{\n]\s*[d∂]\s*τ\s*\}?[\s¦]*=", text.string) and not any(rates_in(text.string)):
        text = text.sub(r"(?<!_)τ(?![0-9_])", "t")
    # A PDF gives the two halves of ∂u/∂t and ∂u/∂ν a line each.
    text = _without_frames(text).sub(r"(?:^|(?<=[\s=]))([d∂]\S{0,20}) *\n(?=(?:[d∂]t|∂[νn])\b)", [1, " "])
    statements: list[Statement] = []
    is_open = False
    for before, piece in _fragments(text):
        piece = piece.sub(rf"^{LABEL}(?:\s+(?=.*=)|$)", "")
        if not piece.string:
            continue
        if (
            not is_open
            or not _continues(statements[-1].text.string, before, piece.string)
            or _PLACE.match(piece.string)
        ):
            is_open = not _PLACE.match(piece.string)
            if is_open:
                statements.append(Statement(piece))
            elif statements:
                statements[-1].tail += f", {piece.string}"
            else:
                statements.append(Statement(piece[:0], piece.string))
            continue
        last = statements[-1].text
        LIMITS.require("expression_length", len(last.string), "A pasted equation")
        joint = "\n" if set(before) == {"\n"} else " "
        spans = [*last.spans, (last.spans[-1][1], piece.spans[0][0]), *piece.spans]
        statements[-1].text = Text(last.string + joint + piece.string, spans)
    for statement in statements:
        statement.text = statement.text.sub(_FINAL_LABEL, "")
    return statements
