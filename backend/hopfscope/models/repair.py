"""TOML as people type and paste it. Each repair keeps every line where it was, so that errors still point right."""

import json
import re
import tomllib
from typing import Any

from hopfscope.language.latex import COMMANDS

_ENTRY = re.compile(r"""(\s*)("[^"]*"|'[^']*'|[^\s=#"'\[][^=#"']*?)(\s*=\s*)(.*)""")
_TABLE = re.compile(r"\s*\[+\s*([^\]]*?)\s*\]")
_BACKSLASH = re.compile(r'\\(?:[\\"]|([A-Za-z]+)|[^\n])')
_VALID_ESCAPE = re.compile(r"\\(?:[btnfr]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})")
_LOOSE_NUMBER = re.compile(r"(?<![\w.\"])(?:([-+]?)(\.\d+)|(\d+)\.(?!\d))")
_BARE_CONSTANT = re.compile(r"""(\b(?:value|min|max)\s*=\s*)([^\s,"'{}][^,"'{}]*?)(?=\s*[,}])""")
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ") | dict.fromkeys(map(ord, "\u200b\ufeff"))
_EXPRESSION_TABLES = ("equations", "functions", "domain", "boundary")


def _keep_latex(match: re.Match[str]) -> str:
    r"""Between double quotes TOML would read \tau as a tab and "au", and refuse \Delta."""
    is_escape = match[0] in ("\\\\", '\\"') or _VALID_ESCAPE.match(match.string, match.start())
    # No text holds a backspace or a form feed, so \farc is a slip of the pen and not an escape.
    is_command = match[1] in COMMANDS or (match[1] or " ")[0] in "bf"
    return match[0] if is_escape and not is_command else "\\" + match[0]


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _entry(line: str, table: str) -> str:
    """The line if it is TOML, else the first repair of it that is. A Markdown fence is dropped."""
    if _is_toml(line):
        return line
    if re.fullmatch(r"\s*```\w*\s*", line):
        return ""
    for text in (line, re.sub("[“”„]", '"', line), re.sub("[‘’]", "'", line)):
        match = _ENTRY.fullmatch(text)
        if match is None:
            continue
        indent, key, equals, value = match.groups()
        is_plain = key[0] in "\"'" or re.fullmatch(r"[A-Za-z0-9_.-]+", key)
        head = indent + (key if is_plain else json.dumps(key, ensure_ascii=False)) + equals
        number = _LOOSE_NUMBER.sub(lambda m: f"{m[1]}0{m[2]}" if m[2] else f"{m[3]}.0", value.replace("−", "-"))
        candidates = [value, number]
        is_constant = table == "parameters" and not re.search(r"[0-9],[0-9]|[={]\s*value|^\{|^\[", value)
        if (table in _EXPRESSION_TABLES or is_constant) and value and not re.search("[\"“”„‘]|^'", value):
            candidates.append(json.dumps(value.partition("#")[0].strip(), ensure_ascii=False))
        if table == "parameters" and value.startswith("{"):
            candidates.append(_BARE_CONSTANT.sub(lambda m: m[1] + json.dumps(m[2], ensure_ascii=False), value))
        for candidate in candidates:
            if _is_toml(head + candidate) or candidate.startswith(('"""', "'''")):
                return head + candidate
    return line


def loads(text: str) -> dict[str, Any]:
    """Read TOML, forgiving Greek or bracketed keys without quotes, curly quotes, .5, −1, and LaTeX in any quotes."""
    lines, table, open_string = [], "", ""
    for line in text.translate(_SPACES).split("\n"):
        is_quoted = re.search(r'(?:^|=)\s*["“]', line) and not re.search(r"=\s*'", line)
        if open_string == '"""' or (not open_string and is_quoted):
            line = _BACKSLASH.sub(_keep_latex, line)
        if not open_string:
            header = _TABLE.match(line)
            table = header[1] if header else table
            line = line if header else _entry(line, table)
        for quotes in ('"""', "'''"):
            if line.count(quotes) % 2 and open_string in ("", quotes) and not line.lstrip().startswith("#"):
                open_string = "" if open_string else quotes
        lines.append(line)
    return tomllib.loads("\n".join(lines))
