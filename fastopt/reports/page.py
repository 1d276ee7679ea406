"""One HTML page that needs no other file and no network. All text that enters it is escaped."""

import base64
import io
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any

import pandas as pd

from fastopt.atomic import PathLike, atomic_file
from fastopt.environment import versions
from fastopt.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, frame: pd.DataFrame, formats: Mapping[str, str] | None = None) -> None:
        """Columns that have a format are numbers, and align right."""
        specs = [(formats or {}).get(name, "") for name in frame.columns]
        titles = [name.replace("_", " ") for name in frame.columns]
        rows = [
            _row("td", [_text(cell, spec) for cell, spec in zip(row, specs, strict=True)], specs)
            for row in frame.itertuples(index=False)
        ]
        table = "\n".join([_row("th", titles, specs), *rows])
        self._parts.append(f'<div class="scroll"><table>\n{table}\n</table></div>')

    def figure(self, axes: "Axes", description: str) -> None:
        """Embed the figure of these axes, and close it."""
        figure: Any = axes.figure
        figure.savefig(picture := io.BytesIO(), format="png", dpi=140)
        import_extra("matplotlib.pyplot", "plot", "The report").close(figure)
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="{source}">')

    def settings(self, settings: Mapping[str, object]) -> None:
        self.heading("Settings and versions")
        rows = [
            (name.replace("_", " "), value) for name, value in {**settings, **versions()}.items()
        ]
        self.table(pd.DataFrame(rows, columns=["name", "value"]))

    def save(self, path: PathLike) -> None:
        template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
        page = template.substitute(title=escape(self._title), body="\n".join(self._parts))
        with atomic_file(path) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")


def _text(cell: Any, spec: str) -> str:
    return "" if pd.isna(cell) else format(cell, spec)


def _row(tag: str, cells: list[str], specs: list[str]) -> str:
    starts = [f'<{tag} class="number">' if spec else f"<{tag}>" for spec in specs]
    row = "".join(f"{start}{escape(c)}</{tag}>" for start, c in zip(starts, cells, strict=True))
    return f"<tr>{row}</tr>"
