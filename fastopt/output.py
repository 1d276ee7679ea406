"""Result tables as files."""

from pathlib import Path

import pandas as pd

from fastopt.atomic import PathLike, atomic_file
from fastopt.errors import check_choice


def append_table(frame: pd.DataFrame, path: Path) -> None:
    """Add rows to a CSV file, after a header if the file is new."""
    frame.to_csv(path, mode="a", header=not path.exists(), index=False, lineterminator="\n")


def check_table_path(path: PathLike) -> None:
    check_choice("file type", Path(path).suffix.lower(), [".csv"])


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    with atomic_file(path) as draft:
        append_table(frame, draft)
