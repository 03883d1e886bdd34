"""The spellings of a name: τ₁, \\tau_1 and tau_1 are all tau1, and each is shown as τ₁."""

import re
import unicodedata

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon phi chi psi omega"  # noqa: E501
LETTERS = dict(zip(_LOWER.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
LETTERS |= {name.capitalize(): letter.upper() for name, letter in LETTERS.items()}
GREEK = {letter: name for name, letter in LETTERS.items()} | {"ς": "sigma"}
_LATIN_LOOKING = {"omicron", *"Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi".split()}  # noqa: SIM905
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_PARTS = re.compile(r"([A-Za-z]+)_?(\w*)", re.ASCII)
_SUBSCRIPT_LETTERS = re.compile("[ₐ-ₜᵢ-ᵪⱼ]+")


def ascii_name(name: str) -> str:
    """`name` with Greek letters spelled out, and without LaTeX's backslashes and braces."""
    name = _SUBSCRIPT_LETTERS.sub(r"_\g<0>", name.strip())
    name = re.sub(r"\\var(?=[a-z])|[\\{}]", "", unicodedata.normalize("NFKC", name))
    return "".join(GREEK.get(character, character) for character in name)


def canonical_name(name: str) -> str:
    """What all spellings of a name share."""
    return ascii_name(name).replace("_", "")


def is_name(name: str) -> bool:
    return _PARTS.fullmatch(ascii_name(name)) is not None


def _parts(name: str) -> tuple[str, str]:
    match = _PARTS.fullmatch(ascii_name(name))
    return (match[1], match[2].replace("_", ",")) if match else (name, "")


def symbol_parts(name: str) -> tuple[str, str]:
    """The letter and its subscript: ("τ", "1") for tau1, ("d", "u") for d_u."""
    base, subscript = _parts(name)
    return LETTERS.get(base, base), LETTERS.get(subscript, subscript)


def symbol(name: str) -> str:
    """The name as plain text: τ₁, d_u."""
    base, subscript = symbol_parts(name)
    return base + (subscript.translate(_SUBSCRIPTS) if subscript.isdigit() or not subscript else f"_{subscript}")


def _latex_word(word: str, font: str) -> str:
    word = re.sub(r"[^A-Za-z0-9,]", "", word)
    if word in LETTERS and word not in _LATIN_LOOKING:
        return "\\" + word
    return word if len(word) == 1 or word.isdigit() else f"\\{font}{{{word}}}"


def latex_name(name: str) -> str:
    r"""The name in LaTeX: \tau_{1}. Nothing but letters, digits and commas passes through."""
    base, subscript = _parts(name)
    return _latex_word(base, "mathit") + (f"_{{{_latex_word(subscript, 'mathrm')}}}" if subscript else "")
