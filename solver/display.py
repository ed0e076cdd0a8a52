"""Results as readable tables, for a terminal and for a notebook."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from solver.units import SI, Units

Rows = Sequence[Sequence[str]]
Section = str | Rows
"""A sentence, or a table whose first row is its heading and whose first column is text."""


def flow_key(units: Units = SI) -> str:
    """How to read `road_rows`."""
    return f"Flows are humans + AVs in {units.flow.name}, then latency; * marks a congested road."


class ShownAsTables(ABC):
    """A result that prints as tables, and displays as tables in a notebook."""

    @abstractmethod
    def _sections(self) -> Sequence[Section]: ...

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())


def as_text(sections: Sequence[Section]) -> str:
    """Sections for a terminal. Control characters in users' text are shown, never obeyed."""
    blocks = []
    for section in sections:
        if isinstance(section, str):
            blocks.append(printable(section))
            continue
        rows = [[printable(cell) for cell in row] for row in section]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = []
        for first, *rest in [rows[0], ["-" * width for width in widths], *rows[1:]]:
            cells = (" " * (w - _width(c)) + c for c, w in zip(rest, widths[1:], strict=True))
            lines.append("  ".join([first + " " * (widths[0] - _width(first)), *cells]).rstrip())
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def as_html(sections: Sequence[Section]) -> str:
    """Sections for a notebook or a page."""
    from html import escape

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(
        f"<p>{escape(section)}</p>"
        if isinstance(section, str)
        else f"<table><thead>{row(section[0], 'th')}</thead>"
        f"<tbody>{''.join(row(cells, 'td') for cells in section[1:])}</tbody></table>"
        for section in sections
    )
    # These classes keep notebooks from typesetting a name such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def printable(text: str) -> str:
    """`text` on one line, with control characters written as escapes."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def number(value: float | None, layout: str = ".2f", unit: str = "") -> str:
    """A formatted number, or a dash for none."""
    return "-" if value is None else f"{value:{layout}}{unit}"


def road_rows(routings: dict[str, list[dict[str, Any]]], units: Units = SI) -> Rows:
    """Flows and latencies by road, with a column for each routing's `to_dict()["roads"]`."""
    rows = [["road", *routings]]
    for position, roads in enumerate(zip(*routings.values(), strict=True), 1):
        cells = [
            f"{units.flow.number(road['human'])} + {units.flow.number(road['autonomous']):>5} "
            f"{units.time.text(road['latency']):>8}{'*' if road['congested'] else ' '}"
            for road in roads
        ]
        rows.append([roads[0]["name"] or f"road {position}", *cells])
    return rows


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else not unicodedata.combining(char)
        for char in text
    )
