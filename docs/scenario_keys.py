"""Writes the end of reference/scenario.md from the docstrings of the schema's fields.

From the checkout: python -m docs.scenario_keys
"""

import ast
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from typing import Any, Literal, get_args, get_origin

from experiments.inputs.scenario.counts import CountsOfScenario
from experiments.inputs.scenario.fields import Table
from experiments.inputs.scenario.schema import Scenario

PAGE = Path(__file__).parent / "reference" / "scenario.md"
MARK = "<!-- The rest is written by: python -m docs.scenario_keys -->\n"
HEADER = "| Key | Default | Meaning |\n|---|---|---|"
EMPTY: tuple[object, ...] = (None, "", (), {})
UNITS = {"Length": " (m)", "Time": " (s)", "Speed": " (m/s)", "Flow": " (per s)"}


@cache
def descriptions(table: type[Table]) -> dict[str, tuple[str, str]]:
    """Each key's unit and docstring. A key without a docstring is an error."""
    found = {}
    source = ast.parse(dedent(inspect.getsource(table))).body[0]
    for field, after in pairwise(ast.iter_child_nodes(source)):
        match field, after:
            case ast.AnnAssign(ast.Name(key), kind), ast.Expr(ast.Constant(str(text))):
                found[key] = UNITS.get(ast.unparse(kind).split()[0], ""), " ".join(text.split())
    if missing := table.model_fields.keys() - found.keys():
        raise ValueError(f"{table.__name__}: describe {', '.join(sorted(missing))} in a docstring")
    return found


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def table_in(annotation: Any) -> type[Table] | None:
    return next((one for one in parts(annotation) if one in Table.__subclasses__()), None)


def row(table: type[Table], key: str, prefix: str = "") -> str:
    field, (unit, text) = table.model_fields[key], descriptions(table)[key]
    default = "required" if field.is_required() else ""
    if not default and (value := field.get_default(call_default_factory=True)) not in EMPTY:
        default = f"`{json.dumps(value).replace(':', ' =').removesuffix('.0')}`"
    for choices in (one for one in parts(field.annotation) if get_origin(one) is Literal):
        text += f" Choices: {', '.join(f'`{choice}`' for choice in get_args(choices))}."
    return f"| `{prefix}{key}`{unit} | {default} | {text} |"


def rows(table: type[Table], seen: set[type[Table]], prefix: str = "") -> Iterator[str]:
    """A table's keys, and those of the tables within it where these first appear."""
    seen.add(table)
    for key, field in table.model_fields.items():
        yield row(table, key, prefix)
        if (inner := table_in(field.annotation)) and inner not in seen:
            yield from rows(inner, seen, f"{prefix}{key}.")


def reference() -> str:
    top, sections = [HEADER], []
    for root in (Scenario, CountsOfScenario):
        for key, field in root.model_fields.items():
            inner, kind = table_in(field.annotation), get_origin(field.annotation)
            if not inner and kind is not dict:
                top.append(row(root, key))
                continue
            heading = f"[[{key}]]" if kind is tuple else f"[{key}]"
            sections += [f"## `{heading}`", descriptions(root)[key][1]]
            sections += ["\n".join([HEADER, *rows(inner, set())])] if inner else []
    return "\n\n".join(["\n## Top of the file", "\n".join(top), *sections]) + "\n"


if __name__ == "__main__":
    by_hand = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(by_hand + MARK + reference(), encoding="utf-8")
