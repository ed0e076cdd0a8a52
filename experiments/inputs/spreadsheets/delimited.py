"""Rows of cells from text that is delimited by tabs, semicolons, commas, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from solver import InputError

# In a tie the earlier one wins: commas also stand in numbers and in prose.
_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=([^\w\n"])"?[\t;, ]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_SPACE_AFTER_QUOTE = re.compile(r'" +')
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000


class Row(NamedTuple):
    """A row's cells, without the spaces around them, and the line it starts on, from 1."""

    line: int
    cells: list[str]


def spaced_rows(text: str) -> Iterator[Row]:
    """The rows of text in which spaces or semicolons stand between the cells, as in TNTP."""
    for line, match in enumerate(_LINE.finditer(text), 1):
        if cells := match[0].replace(";", " ").split():
            yield Row(line, cells)


def likely_delimiters(text: str) -> list[str]:
    """The possible delimiters, first the one that gives the most rows of the same width."""
    if declared := _DECLARATION.match(text):
        return [declared[1]]

    def regularity(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(InputError):
            for row in islice(split_rows(text[:_SAMPLE_CHARACTERS], delimiter, ""), _SAMPLE_ROWS):
                widths[len(row.cells)] += len(row.cells) > 1
        return max(widths.values(), default=0)

    return sorted(_DELIMITERS, key=regularity, reverse=True)


def split_rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    """The rows of `text` that are not empty. `source` names it in messages."""
    # The module's own limit is below the size of a long road's geometry.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    declared = _DECLARATION.match(text)
    line = 2 if declared else 1
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text, declared.end() if declared else 0):
            taken.append(match[0])
            yield match[0]
        # One more, so that a quote left open on the last line spans two as any other does.
        taken.append("\n")
        yield "\n"

    for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
        if len(taken) > 1 and not _well_quoted(taken, delimiter):
            raise InputError(
                f"{source}: line {line}: a quotation mark opens a cell and none closes it; "
                "close it or remove it"
            )
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            yield Row(line, stripped)
        line += len(taken)
        taken.clear()


def _well_quoted(lines: list[str], delimiter: str) -> bool:
    """Whether a row of several lines is meant, and not a stray quote that swallows other rows."""
    tight = (_SPACE_AFTER_QUOTE.sub('"', line) for line in lines)
    try:
        list(csv.reader(tight, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
