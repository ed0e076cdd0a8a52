"""Tables and sentences as Markdown and as LaTeX, in which users' text stays text."""

import re
from collections.abc import Sequence

from solver.display import Rows, Section, printable

_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.")
_LATEX = str.maketrans(
    {
        **{char: f"\\{char}" for char in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        # At the start of a row, these would be arguments of the line break before it.
        "[": "{[}",
        "*": "{*}",
    }
)


def as_markdown(sections: Sequence[Section]) -> str:
    blocks = (_markdown(one) if isinstance(one, str) else _pipe_table(one) for one in sections)
    return "\n\n".join(blocks) + "\n"


def as_latex(sections: Sequence[Section]) -> str:
    """A `tabular` for each table, which needs no package. Sentences become comments."""
    blocks = (f"% {printable(one)}" if isinstance(one, str) else _tabular(one) for one in sections)
    return "\n\n".join(blocks) + "\n"


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text).strip())


def _latex(text: str) -> str:
    escaped = printable(text).strip().translate(_LATEX)
    minus = re.sub(r"^-(?=\d)", "$-$", escaped)
    return re.sub("-(?=-)", "-{}", minus)


def _pipe_table(rows: Rows) -> str:
    heading, *body = (f"| {' | '.join(map(_markdown, row))} |" for row in rows)
    return "\n".join([heading, "|---|" + "--:|" * (len(rows[0]) - 1), *body])


def _tabular(rows: Rows) -> str:
    heading, *body = (" & ".join(map(_latex, row)) + r" \\" for row in rows)
    start = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join([start, r"\hline", heading, r"\hline", *body, r"\hline", r"\end{tabular}"])
