"""The command that reruns the paper's experiments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fastopt
from fastopt.cli.overwriting import guarded, tables
from fastopt.cli.shared_flags import Json, shared
from fastopt.cli.terminal import note, print_json, print_table, print_text
from fastopt.support.column import Column

if TYPE_CHECKING:
    import pandas as pd

_BY_CAPACITY = (
    Column("capacities", "capacities"),
    Column("f_fast_gap", "F-FAST's quality gap", ">"),
    Column("lead_over_random", "its lead over random", ">"),
)


@guarded(tables("claims.csv", "results.csv", "rounds.csv", "report.html"))
@shared("seed")
def reproduce(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the report and its tables.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="2 seeds, not 10: too few for a mixed claim.")
    ] = False,
    seeds: Annotated[int | None, typer.Option(metavar="K", help="How many seeds.")] = None,
    real: Annotated[
        bool, typer.Option("--real", help="Also use yelp-core40, which may download it.")
    ] = False,
    json: Json = False,
    *,
    seed: int,
) -> None:
    """Rerun the paper's five experiments, and set each claim beside what is measured."""
    from fastopt.paper.claims import ON_CAPACITIES, by_capacity, verdicts_in_words

    result = fastopt.reproduce(out, quick=quick, seeds=seeds, seed=seed, real=real, progress=True)
    claims = result.claims
    capacities = by_capacity(result.rounds).to_dict("records")
    if json:
        print_json({"claims": claims.to_dict("records"), "capacities": capacities})
        note("\n".join(verdicts_in_words(claims)))
    else:
        _print_claims(claims)
        if real:
            print_text("")
            print_table(capacities, _BY_CAPACITY)
            print_text(ON_CAPACITIES, style="dim")
        data = "synthetic data but for yelp" if real else "synthetic data"
        print_text(f"\nFigures are means and ranges over the seeds, on {data}.")
        print_text("\n".join(verdicts_in_words(claims)), style="bold")
    note("Add --out DIR for the report." if out is None else f"Wrote {out / 'report.html'}")


def _print_claims(claims: "pd.DataFrame") -> None:
    for experiment, rows in claims.groupby("experiment", sort=False):
        print_text(f"\n{experiment}", style="bold")
        for row in rows.itertuples():
            print_text(f"{row.verdict:>14}  {row.claim}")
            print_text(f"{'':16}{row.measured}; holds if {row.holds_if}", style="dim")
