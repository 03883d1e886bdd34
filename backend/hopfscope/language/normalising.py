"""Typed, pasted, LaTeX or program text in one notation. No step here knows the model's names."""

import re

from hopfscope.language.alphabet import DOT, DOUBLE_DOT, EULER, LETTER, MARK, SQUARE, SUBSCRIPT, SYMBOL
from hopfscope.language.characters import plain_characters
from hopfscope.language.derivatives import in_the_plane, on_a_line
from hopfscope.language.functions import RESERVED_FUNCTIONS
from hopfscope.language.latex import plain_latex, with_backslashes
from hopfscope.language.text import GAP, IN_BRACES, IN_BRACKETS, ROW, Parts, Text

# "u % 2" and "5%" are no comments, and are refused later.
_COMMENT = re.compile(
    r"(?m)(?:^|(?<=[;,])|(?<=\\\\))[ \t]*[%#].*|(?<![\\0-9])%$|(?<=\s)[%#](?=.*[^\W\d_]{3}|[ \t]*$).*"
)
_MODULES = r"(?<![\w.])(?:np|numpy|jnp|math|Math|torch|sympy|scipy\.special|scipy|special|sp)\."
_RECORDS = r"(?<![\w.])(?:self|p|P|par|pars|param|params|prm)"
_THOUSANDS = re.compile(r"(?<![\w.^])[1-9][0-9]{0,2}(?:(?:\\,|[\u2009\u202f])[0-9]{3})+(?![0-9])")
# Some journals print the sign at a line break twice: at the end of one row, and again at the start of the next.
_REPEATED_SIGN = re.compile(rf"(?<![_^])(?<![_^] )([-+*=])[\s{GAP}]*+{ROW}[\s{GAP}]*+(?:\{{\}}\s*+)?\1")
_BRACED_FUNCTION = re.compile(
    rf"(?<![_^])\{{\s*({'|'.join(RESERVED_FUNCTIONS)}|(?:sign|sgn|sech|erf)(?=\}}\s*\())\s*\}}"
)


def _compact(text: Text) -> Text:
    """Without long runs of white space, over which each later pattern would search again and again."""
    return text.sub(r"\s{4,}", lambda match: "\n" if "\n" in match[0] else "  ")


def _program(text: Text) -> Text:
    """MATLAB's and NumPy's spellings."""
    text = text.sub(r"\.\.\.[ \t]*\n\s*|\.\.\.(?= +[-+*/\w(])", " ").sub(r"(?<!\\)\\\n", "\n")
    text = text.sub_nested(rf"{_MODULES}square(\({IN_BRACKETS}\))", ["(", 1, "^2)"])
    text = text.sub(rf"{_MODULES}e(?!\w)", EULER).sub(rf"{_MODULES}(?=[A-Za-z])", "")
    text = text.sub(rf"{_RECORDS}(?:\.(?=[A-Za-z])|\[['\"](\w+)['\"]\])", [1])
    return text.sub(r"\.(?=[*/^])", "").sub(r"(?<=lambda)_(?![\w{\\])", "").sub("==|:=|=:", "=")


def _unbraced(match: re.Match[str]) -> Parts | None:
    """Braces round a single symbol only group it, unless they are an argument."""
    before = match.string[max(match.start() - 40, 0) : match.start()].rstrip()
    return None if re.search(r"(?:[}^_]|\\[a-z]+|[a-z]{2})$", before) else [" ", 1, " " * (match[1] == "d")]


def _scripts(text: Text) -> Text:
    """Subscripts next to their letters and before any power; stars and signs as parts of a name."""
    text = text.sub(r"[ \t]*_[ \t]*", "_").sub(_BRACED_FUNCTION, [" ", 1, " "])
    text = text.sub(rf"(?<=[{LETTER}0-9])\^\{{\s*(max|min)\s*\}}", ["_{", 1, "}"])
    for _ in range(2):
        text = text.sub(r"_\{\s*\{([^{}]*)\}\s*\}", ["_{", 1, "}"])
        text = text.sub(rf"_\{{([{LETTER}0-9, ]*)\{{([{LETTER}0-9, ]+)\}}([{LETTER}0-9, ]*)\}}", ["_{", 1, 2, 3, "}"])
        text = text.sub(rf"_\{{([{LETTER}]+)_\{{([{LETTER}0-9]+)\}}\s*\}}", ["_{", 1, "_", 2, "}"])
        text = text.sub(rf"\{{\s*((?:{SYMBOL}|∂)[{DOT}{DOUBLE_DOT}]?)\s*\}}(?=_|\s*[('^])", _unbraced)
        text = text.sub(rf"\{{\s*((?:[Δ∇]|∂(?:_\w|{SUBSCRIPT}))(?:{SQUARE}|\s*\*)?)\s*\}}", [1])
    text = text.sub(r"\{\s*(d)\s*\}(?=\s*[^\s{}/^_*+)-])", _unbraced).sub(" +_", "_")
    text = text.sub_nested(rf"\(\s*\{{({IN_BRACES})\}}\s*\)", ["(", 1, ")"])
    # In a^d_1 the subscript may be that of the exponent, so a bare letter stays where it is.
    raised = r"\^\s*(?:\{[^{}]*\}|[0-9*∗⋆]|[a-z](?=_\{?τ))"
    text = text.sub(rf"(?<=[{LETTER}{MARK}∂])\s*({raised})(_[{LETTER}0-9]|{SUBSCRIPT})", [2, 1])
    text = text.sub(r"(?<!∫)\s*[_^]\s*(?:[*∗⋆]|\{\s*([*∗⋆]+)\s*\})", lambda match: "⋆" * len(match[1] or "*"))
    text = text.sub(r"\s*(?:[_^]\s*\{\s*\+\s*\}|_\+|\^\s*\+(?![0-9.]))", "⁺")
    text = text.sub(r"\s*(?:[_^]\s*\{\s*-\s*\}|_-)", "⁻")
    text = text.sub(rf"(?<=[{LETTER}])_\{{\s*([-+])\s*([0-9]+)\s*\}}", lambda m: ["⁺⁻"[m[1] == "-"], "_{", 2, "}"])
    text = text.sub(rf"(?<=[{LETTER}])(?:_?∞|_\{{\s*∞\s*\}})", "_{inf}")
    text = text.sub(r"\{([-+])\}", [1])
    text = text.sub(rf"(?<!∫)_\{{(\s*t\s*-{IN_BRACES})\}}", ["(", 1, ")"])
    return text.sub(r"\(\s*\*\s*,", "(x,")


def normalise(text: Text, context: str, dimension: int = 1) -> Text:
    """`context` is all the text of the model to which `text` belongs."""
    text = _program(_compact(with_backslashes(text)).sub(_COMMENT, ""))
    text = text.sub(_THOUSANDS, lambda match: re.sub("[^0-9]", "", match[0]))
    text = _compact(plain_latex(_compact(plain_characters(text, context)))).sub(_REPEATED_SIGN, [1, " "])
    # Math fonts of TeX have ∂ where ASCII has @.
    text = text.sub(r"@(?=[\w^ ][^@]{0,30}@|[xt]\b)|(?<=[/\s])@(?=[xt])", "∂")
    # MathType doubles the braces of every argument.
    text = text.sub_nested(rf"\{{\s*\{{({IN_BRACES})\}}\s*\}}", ["{", 1, "}"])
    return (in_the_plane if dimension == 2 else on_a_line)(_scripts(text))
