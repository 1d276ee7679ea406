"""One HTML page that needs no other file and no network. All text that enters it is escaped."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Literal

import pandas as pd
from pandas.api.types import is_numeric_dtype

from fastopt.reports.plots import figure_holding
from fastopt.reports.versions import versions
from fastopt.support.atomic import PathLike, atomic_file, check_file_path
from fastopt.support.display import formatted
from fastopt.support.errors import InputError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from plotly.graph_objects import Figure


def check_report_path(path: PathLike, extra: Literal["plot", "explore"] = "plot") -> None:
    """Fail before the work is done, if its report could not be saved."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write a report to {path}. End its name with .html.")
    check_file_path(path)
    import_extra("matplotlib" if extra == "plot" else "plotly", extra, "The report")


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []
        self._has_scripts = False

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def lead(self, text: str) -> None:
        self._parts.append(f'<p class="lead">{escape(text)}</p>')

    def table(self, frame: pd.DataFrame) -> None:
        self._parts.append(_table_html(frame))

    def folded_table(self, title: str, frame: pd.DataFrame) -> None:
        """A table that shows only its title until it is opened."""
        summary = f"<summary>{escape(title)}</summary>"
        self._parts.append(f"<details>{summary}{_table_html(frame)}</details>")

    def findings(self, items: Iterable[tuple[str, str, str]]) -> None:
        """A list whose items each have a verdict, the claim that it is on, and the evidence."""
        rows = (
            f"<li><strong>{escape(verdict)}:</strong> {escape(claim)}<br>"
            f"<small>{escape(why)}</small></li>"
            for verdict, claim, why in items
        )
        self._parts.append("<ul>\n" + "\n".join(rows) + "\n</ul>")

    def figure(self, axes: "Axes", description: str) -> None:
        """Embed the figure of these axes, and close it."""
        figure = figure_holding(axes)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=140)
        import_extra("matplotlib.pyplot", "plot", "The report").close(figure)
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        caption = escape(description)
        width = round(figure.get_figwidth() * 96)
        image = f'<img alt="{caption}" width="{width}" src="{source}">'
        self._parts.append(f"<figure>{image}<figcaption>{caption}</figcaption></figure>")

    def interactive(self, figure: "Figure") -> None:
        """Embed the figure, and Plotly itself."""
        config = {"displaylogo": False, "responsive": True}
        self._parts.append(figure.to_html(full_html=False, div_id="explorer", config=config))
        self._has_scripts = True

    def settings(self, settings: Mapping[str, object]) -> None:
        self.heading("Settings and versions")
        rows = [
            (name.replace("_", " "), str(value))
            for name, value in {**settings, **versions()}.items()
        ]
        self.table(pd.DataFrame(rows, columns=["name", "value"]))

    def save(self, path: PathLike) -> None:
        template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
        page = template.substitute(
            title=escape(self._title),
            body="\n".join(self._parts),
            scripts="; script-src 'unsafe-inline'" if self._has_scripts else "",
        )
        with atomic_file(path) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")


def _table_html(frame: pd.DataFrame) -> str:
    attributes = [' class="number"' if is_numeric_dtype(kind) else "" for kind in frame.dtypes]
    rows = [_row("th", (name.replace("_", " ") for name in frame.columns), attributes)]
    for cells in frame.itertuples(index=False):
        rows.append(_row("td", map(formatted, frame.columns, cells), attributes))
    return '<div class="scroll"><table>\n' + "\n".join(rows) + "\n</table></div>"


def _row(tag: str, texts: Iterable[str], attributes: list[str]) -> str:
    cells = (
        f"<{tag}{attribute}>{escape(text)}</{tag}>"
        for text, attribute in zip(texts, attributes, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
