"""The tables and plots that a command writes where it is asked to. None stands for no file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fastopt.cli.terminal import note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fastopt import Instance


def describe(instance: "Instance", rounds: int) -> dict[str, object]:
    """The first fields in the JSON of a command that plays many rounds."""
    return {
        "instance": instance.name,
        "users": instance.n_users,
        "services": instance.n_services,
        "top_n": instance.top_n,
        "rounds": rounds,
    }


def check_paths(*tables: Path | None, plot: Path | None = None) -> None:
    """Fail before the work is done, if its results could not be saved."""
    from fastopt.output import check_table_path
    from fastopt.reports.plots import check_plot_path

    for path in tables:
        if path is not None:
            check_table_path(path)
    if plot is not None:
        check_plot_path(plot)


def save_table(path: Path | None, make: Callable[[], "pd.DataFrame"]) -> None:
    from fastopt.output import write_table

    if path is not None:
        write_table(make(), path)
        note(f"Wrote {path}")


def save_plot(path: Path | None, draw: Callable[[], "Axes"]) -> None:
    from fastopt.reports.plots import save_figure

    if path is not None:
        save_figure(draw(), path)
        note(f"Wrote {path}")
