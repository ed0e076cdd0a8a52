"""Self-contained HTML pages from Jinja templates, with users' text escaped."""

import base64
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from experiments.common.style import figure_bytes
from experiments.common.versions import versions
from solver.display import Rows, as_html


class Picture(NamedTuple):
    """A figure that is drawn already, for a page and for a file alike."""

    png: bytes
    inches: float


def picture_of(figure: Figure, dpi: int = 150) -> Picture:
    return Picture(figure_bytes(figure, "png", dpi=dpi), figure.get_figwidth())


def templates_in(*folders: Path) -> Environment:
    """Templates that escape users' text, and fail on a name that they were not given."""
    return Environment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def render_page(template: Path, **values: Any) -> str:
    """Fill a template that extends `page.html.jinja`.

    The filter `image(description)` embeds a figure, and `table` lays out rows under a heading row.
    """
    environment = templates_in(template.parent, Path(__file__).parent)
    environment.filters.update(image=_image, table=_table)
    return environment.get_template(template.name).render(versions=versions(), **values)


def _image(figure: Figure | Picture, description: str) -> Markup:
    png, inches = figure if isinstance(figure, Picture) else picture_of(figure)
    data, width = base64.b64encode(png).decode(), round(inches * 110)
    tag = Markup('<img src="data:image/png;base64,{}" width="{}" alt="{}">')
    return tag.format(data, width, description)


def _table(rows: Rows) -> Markup:
    return Markup('<div class="scroll">{}</div>').format(Markup(as_html([rows])))
