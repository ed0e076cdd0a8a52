"""What every kind of result has: a typed summary, text, figures, and files."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from experiments.common.files.folders import Output
from experiments.common.files.writing import finite
from solver import InputError
from solver.display import ShownAsTables
from solver.errors import suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Figures = Mapping[str, Callable[[], "Figure"]]


class Record(dict[str, Any]):
    """A dataclass that is also the plain dict of its JSON: `one.cost` and `one["cost"]`."""

    def __post_init__(self) -> None:
        self.update(finite(vars(self)))

    def to_dict(self) -> dict[str, Any]:
        """Plain dicts, lists and numbers, with None for any that is not finite."""
        return dict(finite(self))


class Report(ShownAsTables):
    """A result. It declares its figures and files, and is drawn and saved like every other."""

    output: ClassVar[Output]

    @property
    def summary(self) -> Record:
        """The document that the command prints with `--json`."""
        raise NotImplementedError

    @property
    def main_plot(self) -> str:
        """The name of the figure to look at first."""
        return next(iter(self._suited()), "")

    def plot(self, name: str | None = None) -> Figure:
        """Draw one figure.

        Args:
            name: that of the figure's file, without its suffix. By default the main one.
        """
        figures = self._figures()
        key = self.main_plot if name is None else str(name).replace("_", "-")
        if key not in figures:
            raise InputError(f"name: there is no plot {name!r:.40}; {suggest(key, list(figures))}")
        return figures[key]()

    def save(self, folder: str | Path, plot_format: str = "png") -> None:
        """Write the summary, the tables and the figures: all of them, or nothing.

        Args:
            folder: it is made if need be. Only files of an earlier result in it are replaced.
            plot_format: png, svg or pdf.
        """
        from experiments.common.style import check_format, figure_bytes

        check_format(plot_format)
        files = {k: v.encode() if isinstance(v, str) else v for k, v in self._files().items()}
        for name in self._suited():
            files[f"{name}.{plot_format}"] = figure_bytes(self.plot(name), plot_format)
        self.output.write(Path(folder), self.summary, files, self._source())

    def _figures(self) -> Figures:
        """All that can be drawn, by name."""
        return {}

    def _suited(self) -> list[str]:
        """The figures that say something about this result, with the main one first."""
        return list(self._figures())

    def _files(self) -> Mapping[str, str | pd.DataFrame]:
        """The texts and tables to save, by the names of their files."""
        return {}

    def _source(self) -> str:
        """The file that the result was made from."""
        return ""
