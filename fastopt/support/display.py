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
_RANGES = {
    "matched_gap": ("matched_gap", "matched_gap_bound", "matched_status"),
    "objective_gap": ("objective_gap_found", "objective_gap", "fair_ilp_status"),
}


class ShownTable(NamedTuple):
    """Figures under their column names, which in Python also decide how each is rounded."""

    frame: pd.DataFrame
    caption: str = ""
    columns: Sequence[Column] = ()
    """Those to show. By default all."""
    below: Sequence[str] = ()
    legend: Sequence[str] = ()
    is_record: bool = False
    """Whether it has one row, to be shown with a field on each line."""

    @classmethod
    def of_record(cls, record: Mapping[str, Any], columns: list[str]) -> "ShownTable":
        return cls(with_ranges(pd.DataFrame([record])).filter(columns))

    @classmethod
    def of_fields(cls, record: Mapping[str, Any], columns: Sequence[Column]) -> "ShownTable":
        return cls(pd.DataFrame([record]), columns=columns, is_record=True)

    def text(self) -> str:
        cells = self._cells()
        caption = self.caption
        if cells.empty:
            table = caption = ""
        elif self.is_record:
            width = max(map(len, cells.columns))
            table = "\n".join(f"{name:<{width}}  {own.item()}" for name, own in cells.items())
        else:
            table = cells.to_string(index=False)
        return "\n".join(filter(None, [caption, table, *self.below, *self.legend]))

    def html(self) -> str:
        cells = self._cells()
        is_record = self.is_record
        table = (cells.T if is_record else cells).to_html(
            index=is_record, header=not is_record, border=0
        )
        lines = filter(None, [*self.below, *self.legend])
        shown = "" if cells.empty else _paragraph(self.caption) * bool(self.caption) + table
        return "".join([shown, *map(_paragraph, lines)])

    def _cells(self) -> pd.DataFrame:
        frame = self.frame.filter([each.key for each in self.columns] or self.frame.columns)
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
        tables = "\n\n".join(filter(None, (table.text() for table in self.tables)))
        width = max((len(line.maths) for line in self.maths), default=0)
        maths = (f"  {line.maths:<{width}}  {line.meaning}" for line in self.maths)
        return "\n".join(filter(None, [self.title, *maths, tables, *self.notes]))

    def html(self) -> str:
        parts = [
            f"<p><strong>{escape(self.title)}</strong></p>",
            *([f"<table>{''.join(line.html() for line in self.maths)}</table>"] * bool(self.maths)),
            *(table.html() for table in self.tables),
            *(_paragraph(note) for note in self.notes if note),
        ]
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
    suffix = "th" if number % 100 // 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def few(ids: Sequence[str] | Ids) -> str:
    return ", ".join(ids[:3]) + (f" and {len(ids) - 3:,} more" if len(ids) > 3 else "")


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
    """Each gap as text, with both of its ends where it is not proven."""
    for name, (low, high, status) in _RANGES.items():
        if {low, high, status} <= {*frame}:
            ends = zip(frame[low], frame[high], frame[status], strict=True)
            texts = [_range(name, *each) for each in ends]
            frame = frame.drop(columns=[*{low, high} - {name}]).assign(**{name: texts})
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


def _paragraph(text: str) -> str:
    style = ' style="white-space: pre-wrap"' * ("\n" in text.strip())
    return f"<p{style}>{escape(text.strip())}</p>"
