"""The command that runs a grid."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import fastopt
from fastopt.cli.overwriting import guarded, tables
from fastopt.cli.own_methods import methods_in
from fastopt.cli.shared_flags import RUNNING, Json, MethodsFlag, numbers_in, option, shared
from fastopt.cli.terminal import note, print_json, print_table
from fastopt.core.options import Format, Ties
from fastopt.grid.limits import MAX_SEED
from fastopt.support.column import Column
from fastopt.support.errors import InputError

_COLUMNS = (
    Column("instance", "instance"),
    Column("method", "method"),
    Column("fairness_weight", "weight", "g"),
    Column("seed", "seed", "d"),
    Column("quality", "quality", ",.2f"),
    Column("quality_gap", "quality\ngap", ".2%"),
    Column("unused", "seats\nunused", ".2%"),
    Column("avoidable_loss", "avoidable\nloss", "z.2%"),
    Column("matched_gap", "matched\ngap", "z.2%"),
    Column("matched_gap_bound", "at\nmost", "z.2%"),
    Column("objective_gap", "objective\ngap", ".2%"),
    Column("variance", "variance", "z.6f"),
    Column("worst_lottery_ratio", "worst\nlottery\nratio", ".2f"),
    Column("gini", "Gini", ".3f"),
    Column("status", "status"),
)
_MOST_DIGITS = 100  # `int` refuses a text of thousands of digits.


@guarded(tables("results.{format}"))
@shared(*(name for name in RUNNING if name not in ("seed", "fairness_weight")))
def bench(
    instances: Annotated[
        list[str], typer.Argument(metavar="INSTANCE...", help="Built-in names or folders.")
    ],
    methods: MethodsFlag = None,
    weights: Annotated[str, option("W,W", "Fairness weights.")] = "1",
    seeds: Annotated[str, option("K,K", "The seeds to use, such as 0,1,2.")] = "0",
    generate: Annotated[
        bool, typer.Option("--generate", help="The names are families: make one for each seed.")
    ] = False,
    ceiling: Annotated[
        bool, typer.Option("--ceiling", help="Add the price of fairness and the avoidable loss.")
    ] = False,
    matched_gap: Annotated[
        bool, typer.Option("--matched-gap", help="Quality left unused at each one's own variance.")
    ] = False,
    ties: Annotated[str, option("id|random|spread", "What orders a user's equal ratings.")] = "id",
    top_n: Annotated[int | None, option("N", "List length. By default each instance's.")] = None,
    out: Annotated[Path | None, option("DIR", "Folder for the table, and to resume from.")] = None,
    format: Annotated[str, option("csv|parquet|xlsx", "The format of that table.")] = "csv",
    workers: Annotated[int | None, option("K", "Local processes. By default one a core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Run a grid of instances, methods, weights and seeds into one table."""
    from fastopt.support.display import above_ceiling_note

    weight_list = numbers_in(weights, "--weights")
    seed_list = _seeds_in(seeds)
    table = fastopt.bench(
        instances,
        methods_in(methods),
        weights=weight_list,
        seeds=cast(list[int], seed_list),  # `bench` refuses those that are not whole.
        generate=generate,
        ceiling=ceiling,
        matched_gap=matched_gap,
        ties=cast(Ties, ties),
        out=out,
        format=cast(Format, format),
        workers=workers,
        scheduler=scheduler,
        progress=True,
        **options,
        top_n=top_n,
    )
    rows = table.to_dict("records")
    failed = [row for row in rows if row["error"]]
    ceiling_note = above_ceiling_note((row["method"], row.get("avoidable_loss")) for row in rows)
    if json:
        print_json({"cells": rows})
    else:
        shown = [{**row, "status": "failed"} if row["error"] else row for row in rows]
        has_unused = table["unused"].any()
        print_table(shown, [each for each in _COLUMNS if each.key != "unused" or has_unused])
    if ceiling_note:
        note(f"Note: {ceiling_note}")
    for row in failed:
        note(
            f"{row['instance']}, {row['method']}, weight {row['fairness_weight']:g}, "
            f"seed {row['seed']}: {row['error']}"
        )
    if out is None:
        note("Add --out DIR to keep the full table, and to be able to resume.")
    else:
        note(f"Wrote {out / f'results.{format}'}")
    if failed:
        raise typer.Exit(1)


def _seeds_in(text: str) -> list[float]:
    """Parse --seeds. Plain digits become an int directly, since a float would round a long seed."""
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if any(len(part) > _MOST_DIGITS for part in parts):
        raise InputError(f"A seed (--seeds) is more than the limit of {MAX_SEED:,}. Lower it.")
    return [int(part) if part.isdecimal() else numbers_in(part, "--seeds")[0] for part in parts]
