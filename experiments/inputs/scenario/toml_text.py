"""TOML as people type it, with errors that quote the line and name the usual causes."""

import re
import tomllib
from typing import Any

from experiments.inputs.limits import MAX_NESTING
from experiments.inputs.scenario.spelling import plain_copy
from solver import InputError

_STRING = r"""(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_STRING = r'"""(?:[^\\"]++|\\[\s\S]|"(?!""))*+"{3,5}' + r"|'''[\s\S]*?'{3,5}"
_ODD_SPACE = "[\xa0\u2000-\u200b\u202f\u3000\ufeff]"
_TOO_DEEP = f"it nests deeper than the limit of {MAX_NESTING} levels; flatten it"
_CAUSES = {
    "[“”„‘’]": 'use straight quotation marks (")',
    r'"[^"]*\\': "write / in place of \\ in a path",
    r"=\s*[-+]?\d+,\d": "write the number with a decimal point and no comma",
    r"=\s*[-+]?\.\d": "put a 0 before the decimal point",
    r"=\s*[-+]?[\d.]+\s*[^\d\s.#,\]}]": 'put a number with a unit in quotation marks: "50 km/h"',
    r"=\s*[^\W\d]": "put text in quotation marks",
    r"^[^=\[]*[,;\t].*[,;\t]": "if this is a table of roads, end the file's name in .csv",
}


def parse_toml(text: str) -> dict[str, Any]:
    """The tables of TOML text whose lines end in "\\n"."""
    # The parser takes quadratic time on a key with very many dots.
    if text.count(".") > 100 and re.search(
        rf"(?:\.[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+){{100}}", text
    ):
        raise InputError(_TOO_DEEP)
    try:
        try:
            tables = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            tables = tomllib.loads(_mended(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text)) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError("a number has thousands of digits; give a smaller one") from None
    return {key: plain_copy(value, key) for key, value in tables.items()}


def _mended(text: str) -> str:
    """`text` with plain spaces and lower-case booleans, outside its strings and comments."""

    def mend(match: re.Match[str]) -> str:
        return " " if match["space"] else match[0].lower() if match["switch"] else match[0]

    # An open string is matched to its end, so that no text is searched twice.
    kept = rf"""{_LONG_STRING}|"{{3}}[\s\S]*|'{{3}}[\s\S]*|{_STRING}|["'#].*"""
    switch = r"(?<![\w-])(?:True|TRUE|False|FALSE)(?![\w-])"
    return re.sub(rf"{kept}|(?P<space>{_ODD_SPACE})|(?P<switch>{switch})", mend, text)


def _explain(complaint: str, text: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", complaint)
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:200]
    reason = complaint[: place.start()] if place else complaint
    if reason.startswith("Cannot"):
        mend = "give each key and [table] once, and put each road under its own [[roads]]"
    else:
        causes = (mend for sign, mend in _CAUSES.items() if re.search(sign, line))
        mend = next(causes, "correct that line")
    return f"line {number}: {line[:60]!r} is not valid TOML ({reason:.100}); {mend}"
