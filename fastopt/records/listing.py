"""The library as a table. It reads the records alone, so it needs no data and no solver."""

import math
import re
from pathlib import Path

from fastopt.analysis.model_table import LIST_MODELS
from fastopt.records.record import RECORD, Record, read_record
from fastopt.support.atomic import atomic_file
from fastopt.support.library import builtin_folders, is_real


def recorded_folders(real: bool = False) -> dict[str, Path]:
    """The folders of the instances that have a record, by name. `real` adds the real ones.

    A real instance has no record if its predictions can differ between machines.
    """
    return {
        name: folder
        for name, folder in builtin_folders(real).items()
        if not is_real(folder) or (folder / RECORD).exists()
    }


def library_records(real: bool = False) -> dict[str, Record]:
    """The records by name, smallest instance first. `real` adds the real instances."""
    records = {name: read_record(folder) for name, folder in recorded_folders(real).items()}
    return dict(sorted(records.items(), key=lambda item: item[1].users))


def row_of(name: str, record: Record, digits: int) -> dict[str, str]:
    """One instance's row in the library's table."""
    row = {
        "instance": name,
        "users": f"{record.users:,}",
        "services": f"{record.services:,}",
        "N": str(record.top_n),
        "attendance": f"{record.arrival_rounds} rounds" if record.arrival_rounds else "fixed",
    }
    for model in LIST_MODELS:
        row[model] = _value_text(record, model, digits)
    return row


def _value_text(record: Record, model: str, digits: int) -> str:
    """A proven value alone. Any other as a range up to its bound, rounded outwards."""
    mean = record.mean_of(model)
    if mean is None:
        return ""
    objective, bound = mean
    if bound is None:
        return f"{objective:,.{digits}f}"
    scale = 10**digits
    low = math.floor(objective * scale) / scale
    high = math.ceil(bound * scale) / scale
    return f"{low:,.{digits}f} to {high:,.{digits}f}"


def real_records() -> dict[str, Record]:
    made_up = builtin_folders()
    return {name: each for name, each in library_records(real=True).items() if name not in made_up}


def markdown_table(real_ones: bool = False) -> str:
    records = real_records() if real_ones else library_records()
    rows = [row_of(name, record, digits=4) for name, record in records.items()]
    if real_ones:  # Only the timelines have rounds of their own.
        for row in rows:
            row["attendance"] = row["attendance"].replace("fixed", "all alike")
        rows = [{name.replace("attendance", "rounds"): row[name] for name in row} for row in rows]
    return markdown(rows)


def replace_table(page: Path, table: str) -> None:
    """Replace the page's Markdown table that has the same header as `table`."""
    header = re.escape(table.partition("\n")[0])
    text = re.sub(rf"^{header}\n(\|.*\n)*", table, page.read_text(encoding="utf-8"), flags=re.M)
    with atomic_file(page) as draft:
        draft.write_text(text, encoding="utf-8")


def markdown(rows: list[dict[str, str]]) -> str:
    """A Markdown table, with every column but the first aligned right."""
    header = list(rows[0])
    alignments = ["---"] + ["---:"] * (len(header) - 1)
    lines = [header, alignments, *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
