"""The one style of every plot: the Okabe-Ito colours, which colour-blind readers can tell apart."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from experiments.common.files.writing import PLOT_FORMATS, atomic
from solver import InputError
from solver.display import printable

HUMAN = "#D55E00"
AUTONOMOUS = "#0072B2"
RUN = "#000000"
ALARM = "#A33500"
FAINT = "#BBBBBB"
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
HEAT = "viridis"
TARGET_LINES: dict[str, dict[str, Any]] = {
    "bne": {"color": "#E69F00", "linestyle": "--", "label": "BNE"},
    "bane": {"color": "#009E73", "linestyle": "-.", "label": "BANE"},
    "optimum": {"color": "#777777", "linestyle": ":", "label": "optimum"},
}
NO_TARGET = {
    "bne": "no BNE: too much demand for selfish drivers",
    "bane": "no BNE or BANE: too much demand for either",
    "optimum": "no target: more demand than the roads can carry",
}
"""Why a target's line is missing."""
ROADS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255", "#999933", "#000000")
"""Colours for roads, which leave out those of the two classes."""
COST_LABEL = "cost (vehicles under way)"

_QUICK_PNG = {"compress_level": 3}
_FLAT, _TINY = 1e-6, 1e-4
_OTHER_SCRIPTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Nirmala UI",
    "WenQuanYi Zen Hei",
)


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": mpl.cycler(color=PALETTE),  # type: ignore[attr-defined]
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 10,
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": 9,
        "image.cmap": HEAT,
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "pdf.fonttype": 42,
        "svg.hashsalt": "altroute",
        # Users' names stay text, whatever dollar signs they hold.
        "text.parse_math": False,
        "text.usetex": False,
    }


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style; also a decorator, as `@styled()`."""
    with mpl.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


class _Figure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        # A constant series differs only by rounding, which would get ticks like 60.00000000006.
        for axes in self.axes:
            for read, write in ((axes.get_xlim, axes.set_xlim), (axes.get_ylim, axes.set_ylim)):
                low, high = read()
                if abs(high - low) < _FLAT * max(abs(low), abs(high), _TINY):
                    margin = math.copysign(0.05 * abs(low) if abs(low) > _TINY else 1, high - low)
                    write(low - margin, high + margin)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=110)


def new_figure(width: float = 7.0, height: float = 3.6) -> Figure:
    """An empty figure of this size in inches, which notebooks display."""
    return _Figure(figsize=(width, height), layout="constrained")


def grid_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> Figure:
    """A figure with fixed room for labels, a title and a legend: twice as quick to draw."""
    figure = _Figure(figsize=(width, height))
    left, bottom, top, across, down = 0.8, 0.85, 0.5, 0.8, 0.75
    wide = (width - left - 0.2 + across) / columns - across
    tall = (height - bottom - top + down) / rows - down
    edges = left / width, bottom / height, 1 - 0.2 / width, 1 - top / height
    figure.subplots_adjust(*edges, wspace=across / wide, hspace=down / tall)
    return figure


def with_legend(figure: Figure) -> Figure:
    """Add one legend below all panels, with each label once."""
    key: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        key.update(zip(labels, handles, strict=True))
    # A legend's columns are about as wide as their longest labels.
    widths = sorted((0.067 * len(label) + 0.7 for label in key), reverse=True)
    fitting = sum(sum(widths[: n + 1]) < figure.get_figwidth() for n in range(len(widths)))
    figure.legend(key.values(), key, loc="outside lower center", ncols=max(fitting, 1))
    return figure


def short(label: str, width: int = 24) -> str:
    """A user's name cut to fit a plot."""
    label = printable(label)
    return label if len(label) <= width else label[: width - 1] + "…"


def check_format(plot_format: str) -> None:
    if plot_format not in PLOT_FORMATS:
        raise InputError(f"{plot_format!r} is not a plot format; give {', '.join(PLOT_FORMATS)}")


@styled()
def figure_bytes(
    figure: Figure, plot_format: str = "png", dpi: int = 200, title: str | None = None
) -> bytes:
    """The figure as a file's contents, without a date, so that equal figures give equal files."""
    check_format(plot_format)
    metadata: dict[str, Any] = {} if title is None else {"Title": title}
    if date_key := {"svg": "Date", "pdf": "CreationDate"}.get(plot_format):
        metadata[date_key] = None
    buffer = io.BytesIO()
    if plot_format == "png" and isinstance(figure, _Figure):
        # `savefig` would go through the whole figure twice, the first time only for its layout.
        canvas, own_dpi = figure.canvas, figure.dpi
        try:
            figure.dpi = dpi
            painter: Any = FigureCanvasAgg(figure)
            painter.print_png(buffer, metadata=metadata, pil_kwargs=_QUICK_PNG)
        finally:
            figure.set_canvas(canvas)
            figure.dpi = own_dpi
    else:
        figure.savefig(buffer, format=plot_format, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | Path, title: str | None = None) -> None:
    """Save a figure. Equal figures give equal files.

    Args:
        figure: any Matplotlib figure.
        path: a file that ends in .png, .svg or .pdf.
        title: for the file's metadata.
    """
    contents = figure_bytes(figure, Path(path).suffix.lower().lstrip("."), title=title)
    with atomic(Path(path)) as temporary:
        temporary.write_bytes(contents)
