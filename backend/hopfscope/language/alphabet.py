"""The characters of which names are made once a text is normalised."""

from hopfscope.expressions.spelling import ACCENTS, GREEK

VARIANTS = {
    "ɛ": ("varepsilon", "epsilon"),
    "ɸ": ("varphi", "phi"),
    "ϑ": ("vartheta", "theta"),
    "ϱ": ("varrho", "rho"),
    "ϰ": ("varkappa", "kappa"),
    "ς": ("varsigma", "sigma"),
    "ℓ": ("ell", "l"),
}
"""The second form of a letter: its name, and the name that serves if the model has only the usual form."""

DOT, DOUBLE_DOT = "\u0307", "\u0308"
EULER, RATE_MARK = "ⅇ", "◷"
MARKS = {mark: f"_{name}" for mark, name in ACCENTS.items()} | {"⋆": "_star", "⁺": "_plus", "⁻": "_minus"}
_UNITS = GREEK | {glyph: name for glyph, (name, _) in VARIANTS.items()} | MARKS | {"ϖ": "varpi"}

LETTER = "A-Za-zϖ" + "".join(letter for letter in {**GREEK, **VARIANTS} if letter != "Δ")
MARK = "".join(MARKS)
SUBSCRIPT = rf"_\{{[{LETTER}0-9, _{MARK}]+\}}"
WORD = rf"[{LETTER}](?:[{LETTER}0-9{MARK}]|_(?=[{LETTER}0-9]))*(?:{SUBSCRIPT}[{MARK}]*(?:_x+)?)?"
SYMBOL = rf"[{LETTER}][{MARK}]*(?:{SUBSCRIPT}|_[{LETTER}0-9]|[0-9]+)?[{MARK}]*"
"""One letter with its marks and its subscript: a name as print has it."""
SQUARE = r"\s*(?:\^\s*2|\^\s*\{\s*2\s*\})"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def units_of(word: str) -> list[str]:
    """The indivisible pieces of a word: characters, and Greek letters and marks spelled out."""
    return [_UNITS.get(character, character) for character in word if character not in "{}, "]


def spelled_out(word: str) -> str:
    return "".join(units_of(word))
