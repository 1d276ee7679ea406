"""The leaderboard. In a clone, `python -m fastopt.records.ranking` updates the library's page."""

import argparse
import math
from collections.abc import Iterable

import pandas as pd

from fastopt.analysis.comparison import compare
from fastopt.core.instance import Instance
from fastopt.core.options import checked
from fastopt.inputs import InstanceSource, load
from fastopt.records.listing import library_records, markdown, real_records, replace_table
from fastopt.simulation.contenders import Choices, warn_of_objects, with_time_to_plan
from fastopt.support.errors import InputError
from fastopt.support.library import LIBRARY
from fastopt.support.progress import track

_MOST_USERS = 1000
_MOST_REAL_USERS = 2000
_OVER_INSTANCES = {
    "quality_gap": "mean",
    "matched_gap": "mean",
    "matched_gap_bound": "mean",
    "variance": "median",
    "worst_lottery_ratio": "min",
    "gini": "mean",
    "unused": "mean",
}


@checked
def leaderboard(
    methods: Choices = "all",
    *,
    instances: Iterable[InstanceSource] | None = None,
    real: bool = False,
    timelines: bool = False,
    time_limit: float | None = 1.0,
    progress: bool = False,
) -> pd.DataFrame:
    """Compare methods over the library, and return a row for each, lowest matched gap first.

    Columns: method, the means of quality_gap, matched_gap and matched_gap_bound, the median
    variance, the lowest worst_lottery_ratio, and the means of gini and unused.

    Args:
        methods: As in `compare`. `["all", my_method]` places your own among the built-in ones.
        instances: By default those of the library with up to 1,000 users and no rules, less
            the worst cases. Each is played for 50 rounds, or as its arrivals say.
        real: Add the real instances that have a record and up to 2,000 users. Those that are not
            in the cache are downloaded.
        timelines: With `real`, add the real timelines in place of the instances that repeat.
        time_limit: Seconds for each exact solve.
        progress: Show a progress bar on a terminal.

    >>> fastopt.leaderboard("random,greedy", instances=["four-diners"])["method"].tolist()
    ['greedy', 'random']
    """
    if instances is None:
        instances = _default_instances()
    chosen: list[InstanceSource] = [instances] if isinstance(instances, str) else list(instances)
    if real:
        for name, record in real_records().items():
            is_of_that_kind = timelines == (record.arrival_rounds is not None)
            if record.users <= _MOST_REAL_USERS and is_of_that_kind and name not in chosen:
                chosen.append(name)
    if not chosen:
        raise InputError("No instance was named. fastopt instances lists the built-in ones.")
    contenders = with_time_to_plan(methods)
    warn_of_objects(contenders, runs=len(chosen))
    tables = [
        compare(instance, contenders, ceiling=False, matched_gap=True, time_limit=time_limit).table
        for instance in track(chosen, "instances", len(chosen), progress)
    ]
    by_method = pd.concat(tables).groupby("method", sort=False)
    board = by_method.agg(_OVER_INSTANCES)
    # A mean over only the instances on which it used every seat would flatter a method.
    board.loc[board["unused"] > 0, ["matched_gap", "matched_gap_bound"]] = math.nan
    return board.sort_values("matched_gap", kind="stable").reset_index()


def _default_instances() -> list[Instance]:
    small = [
        load(name) for name, record in library_records().items() if record.users <= _MOST_USERS
    ]
    # Those with rules are for assign, and a worst case was picked to hurt one method.
    return [each for each in small if each.rules is None and not each.name.startswith("worst-")]


def _markdown_of(board: pd.DataFrame, heading: str) -> str:
    rows = [
        {
            heading: f"`{row['method']}`",
            "quality gap": f"{row['quality_gap']:.2%}",
            "matched gap": (
                f"none: {row['unused']:.2%} of seats unused"
                if row["unused"]
                else f"{row['matched_gap']:z.2%} to {row['matched_gap_bound']:z.2%}"
            ),
            "variance": f"{row['variance']:.2g}",
            "lowest lottery ratio": f"{row['worst_lottery_ratio']:.2f}",
            "Gini": f"{row['gini']:.3f}",
        }
        for row in board.to_dict("records")
    ]
    return markdown(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite a leaderboard of the library's page.")
    parser.add_argument("--real", action="store_true", help="the one on the real instances")
    parser.add_argument("--timelines", action="store_true", help="the one on the real timelines")
    arguments = parser.parse_args()
    if arguments.timelines:
        board = leaderboard(instances=[], real=True, timelines=True, progress=True)
        table = _markdown_of(board, "on real timelines")
    elif arguments.real:
        table = _markdown_of(leaderboard(instances=[], real=True, progress=True), "on real data")
    else:
        table = _markdown_of(leaderboard(progress=True), "method")
    replace_table(LIBRARY / "README.md", table)


if __name__ == "__main__":
    main()
