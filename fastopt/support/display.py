"""How results show themselves: one view of each, as text at a prompt and as HTML in Jupyter."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from fastopt.support.arrays import Ids
from fastopt.support.column import Column
from fastopt.support.measure_table import MEASURES

# Sums that cancel leave about 1e-32, where the true variance is 0.
ZERO_VARIANCE = 1e-20

# The measures bring their own formats. These are those of the other columns.
_FORMATS = {
    **dict.fromkeys(["quality_bound", "gain", "price"], "z,.4f"),
    **dict.fromkeys(["cap", "weight"], ".3g"),
    **dict.fromkeys(["users", "placed", "unplaced", "places", "count"], ",.0f"),
    **dict.fromkeys(["fairness", "envy", "share", "best_share"], "z.3f"),
    **dict.fromkeys(["lottery_ratio", "satisfaction", "worst_satisfaction"], ".3f"),
    "gap": "z.2%",
    "level": "z.6f",
    **{name: measure.format for name, measure in MEASURES.items()},
}
_TYPESET = {
    r"_(\w+)": r"<sub>\1</sub>",
    r"\^2": "<sup>2</sup>",
    r"\b(max|min)\b": r'<span style="font-style: normal">\1</span>',
    r"\bsum\b": '<span style="font-style: normal">&sum;</span>',
    "&lt;=": "&le;",
    "&gt;=": "&ge;",
    " - ": " &minus; ",
    r"\bweight\b": "&lambda;",
}
# For each gap: the columns of its lower end, its upper end, and the status of its solve.
_RANGES = {
    "matched_gap": ("matched_gap", "matched_gap_bound", "matched_status"),
    "objective_gap": ("objective_gap_found", "objective_gap", "fair_ilp_status"),
}


class ShownTable(NamedTuple):
    """A table to show. In Python, a column's name also decides how its figures are rounded."""

    frame: pd.DataFrame
    caption: str = ""
    columns: Sequence[Column] = ()
    """The columns to show. By default all."""
    below: Sequence[str] = ()
    legend: Sequence[str] = ()
    is_record: bool = False
    """Whether it has one row, to be shown with a field on each line."""

    @classmethod
    def of_record(cls, record: Mapping[str, object], columns: list[str]) -> "ShownTable":
        return cls(with_ranges(pd.DataFrame([record])).filter(columns))

    @classmethod
    def of_fields(cls, record: Mapping[str, object], columns: Sequence[Column]) -> "ShownTable":
        return cls(pd.DataFrame([record]), columns=columns, is_record=True)

    def text(self) -> str:
        cells = self._cells()
        if cells.empty:
            return _join_filled("\n", [*self.below, *self.legend])
        if self.is_record:
            width = max(map(len, cells.columns))
            table = "\n".join(f"{name:<{width}}  {own.item()}" for name, own in cells.items())
        else:
            table = cells.to_string(index=False)
        return _join_filled("\n", [self.caption, table, *self.below, *self.legend])

    def html(self) -> str:
        cells = self._cells()
        footer = "".join(_paragraph(line) for line in [*self.below, *self.legend] if line)
        if cells.empty:
            return footer
        caption = _paragraph(self.caption) if self.caption else ""
        if self.is_record:
            table = cells.T.to_html(index=True, header=False, border=0)
        else:
            table = cells.to_html(index=False, header=True, border=0)
        return caption + table + footer

    def _cells(self) -> pd.DataFrame:
        """The shown columns as text, without those that are blank throughout."""
        frame = self.frame.filter([column.key for column in self.columns] or self.frame.columns)
        texts = {name: [formatted(str(name), cell) for cell in own] for name, own in frame.items()}
        return pd.DataFrame({name: own for name, own in texts.items() if any(own)})


class Formula(NamedTuple):
    """A line of maths, spelt as in `sum_i x_ij <= c_j`, and what it says in words."""

    maths: str
    meaning: str

    def html(self) -> str:
        maths = escape(self.maths)
        for plain, typeset in _TYPESET.items():
            maths = re.sub(plain, typeset, maths)
        left = "text-align: left"
        return (
            f'<tr><td style="{left}; font: italic 1.3em serif; white-space: nowrap">{maths}</td>'
            f'<td style="{left}">{escape(self.meaning)}</td></tr>'
        )


class View(NamedTuple):
    """A title, maths, tables and closing notes. Empty tables, columns and notes are left out."""

    title: str
    tables: Sequence[ShownTable] = ()
    notes: Sequence[str] = ()
    maths: Sequence[Formula] = ()
    is_title_in_table: bool = False

    def text(self) -> str:
        tables = _join_filled("\n\n", [table.text() for table in self.tables])
        width = max((len(line.maths) for line in self.maths), default=0)
        maths = (f"  {line.maths:<{width}}  {line.meaning}" for line in self.maths)
        return _join_filled("\n", [self.title, *maths, tables, *self.notes])

    def html(self) -> str:
        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        if self.maths:
            parts.append(f"<table>{''.join(line.html() for line in self.maths)}</table>")
        parts += [table.html() for table in self.tables]
        parts += [_paragraph(note) for note in self.notes if note]
        # Without these classes, Jupyter typesets whatever lies between two dollar signs.
        return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


class Displayed(ABC):
    """Gives a class both of its displays from one view, so that they cannot drift apart."""

    @abstractmethod
    def _view(self) -> View: ...

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def ordinal(number: int) -> str:
    if 10 <= number % 100 <= 19:
        return f"{number}th"
    suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def few(ids: Sequence[str] | Ids) -> str:
    """The first three ids, and how many more there are."""
    first = ", ".join(ids[:3])
    return f"{first} and {len(ids) - 3:,} more" if len(ids) > 3 else first


def ceiling_note(ceiling: float | None, debt: float | None) -> str:
    if ceiling is None:
        return ""
    fairness = "the best possible" if debt else "perfect"
    line = f"Ceiling (the highest quality at {fairness} fairness): {formatted('quality', ceiling)}"
    return f"{line}. {debt_note(debt)}" if debt else line


def above_ceiling_note(losses: Iterable[tuple[str, float | None]]) -> str:
    """The sentence that marks each name whose avoidable loss is negative, if there is one."""
    names = dict.fromkeys(name for name, loss in losses if loss is not None and loss < 0)
    return f"Above the ceiling by being unfair: {', '.join(names)}." if names else ""


def debt_note(debt: float | None) -> str:
    if not debt:
        return ""
    return f"With this attendance, perfect fairness is out of reach: the least debt is {debt:.6g}."


def with_ranges(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with each gap as text, which gives both ends of a gap that is not proven."""
    for name, (low, high, status) in _RANGES.items():
        if {low, high, status} <= {*frame}:
            ends = zip(frame[low], frame[high], frame[status], strict=True)
            texts = [_range(name, *each) for each in ends]
            other_ends = [end for end in (low, high) if end != name]
            frame = frame.drop(columns=other_ends).assign(**{name: texts})
    return frame


def _range(column: str, low: float, high: float, status: str) -> str:
    if pd.isna(low):
        return status if isinstance(status, str) else ""
    if status == "optimal":
        return formatted(column, low)
    digits = 3 if formatted(column, low) == formatted(column, high) else 2
    return f"{low:z.{digits}%} to {high:z.{digits}%}"


def formatted(column: str, value: Any) -> str:
    """A figure as its column shows it. One that does not exist is blank."""
    if pd.isna(value):
        return ""
    if isinstance(value, str):
        return value
    if column in ("variance", "cap") and value <= ZERO_VARIANCE:
        return "0"
    if column == "gap" and 1e-8 < value < 1e-3:  # an open gap must not look closed
        return f"{max(value, 1e-6):.4%}"
    return format(value, _FORMATS.get(column, ""))


def _join_filled(separator: str, texts: Iterable[str]) -> str:
    """Join those of the texts that are not empty."""
    return separator.join(text for text in texts if text)


def _paragraph(text: str) -> str:
    text = text.strip()
    style = ' style="white-space: pre-wrap"' if "\n" in text else ""
    return f"<p{style}>{escape(text)}</p>"
