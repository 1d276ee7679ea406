"""Result tables as files."""

from pathlib import Path

import pandas as pd


def append_table(frame: pd.DataFrame, path: Path) -> None:
    """Add rows to a CSV file, after a header if the file is new."""
    frame.to_csv(path, mode="a", header=not path.exists(), index=False, lineterminator="\n")
