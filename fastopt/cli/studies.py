"""The commands that sum up a grid, and that search for a method's worst case."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import fastopt
from fastopt.cli.overwriting import guarded, instance_files
from fastopt.cli.own_methods import method_in
from fastopt.cli.reading_flags import READING_FLAGS, sheets_in
from fastopt.cli.result_files import check_paths, save_plot
from fastopt.cli.shared_flags import SOLVING, Json, MethodFlag, Plot, option, shared
from fastopt.cli.signatures import taking
from fastopt.cli.terminal import note, print_json, print_notes, print_result
from fastopt.core.options import Fill, MethodOptions
from fastopt.support.atomic import atomic_file, check_file_path

_Measure = Annotated[str, option("NAME", "A column of results, such as variance or seconds.")]
_READING = ("encoding", "delimiter", "decimal", "sheet")


@guarded()
@taking(*(each for each in READING_FLAGS if each.name in _READING))
def summarise(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The file that bench wrote.")],
    measure: _Measure = "avoidable_loss",
    against: Annotated[str, option("METHOD", "The rival in the paired tests, or none.")] = "f-fast",
    latex: Annotated[Path | None, option("FILE", "Write the table for LaTeX.")] = None,
    plot: Plot = None,
    json: Json = False,
    *,
    sheet: list[str] | None,
    **reading: str | None,
) -> None:
    """Sum up a grid by method, with intervals and paired tests."""
    check_paths(plot=plot)
    if latex is not None:
        check_file_path(latex)
    rival = None if against == "none" else against
    summary = fastopt.summarise(
        table, measure, rival, sheet=sheets_in(sheet).for_any_table, **reading
    )
    print_notes(summary.notes)
    save_plot(plot, summary.plot)
    if latex is not None:
        with atomic_file(latex) as draft:
            draft.write_text(summary.to_latex(), encoding="utf-8")
        note(f"Wrote {latex}")
    if json:
        rows = summary.table.to_dict("records")
        print_json({"measure": measure, "against": summary.against, "methods": rows})
    else:
        print_result(summary)


@guarded(instance_files)
@shared("attendance", "fill", "seed", "queue_weight", *SOLVING)
def worst_case(
    method: MethodFlag = "f-fast",
    measure: Annotated[
        str, option("NAME", "A column of results, such as variance, or bound_ratio.")
    ] = "avoidable_loss",
    rounds: Annotated[int, option("T", "How many rounds each instance is played for.")] = 20,
    users: Annotated[int, option("K", "At most this many users.")] = 6,
    services: Annotated[int, option("K", "At most this many services.")] = 4,
    top_n: Annotated[int, option("N", "List length.")] = 3,
    steps: Annotated[int, option("K", "How many instances to try.")] = 6000,
    out: Annotated[Path | None, option("DIR", "Folder for the instance.")] = None,
    json: Json = False,
    vary: Annotated[
        bool, typer.Option("--vary", help="Search timelines, whose rounds differ.")
    ] = False,
    *,
    attendance: float | None,
    fill: Fill,
    seed: int,
    **options: Unpack[MethodOptions],
) -> None:
    """Search for the small instance on which a method does worst. Ctrl-C keeps what it has."""
    found = fastopt.worst_case(
        method_in(method),
        measure,
        rounds=rounds,
        users=users,
        services=services,
        top_n=top_n,
        attendance=attendance,
        fill=fill,
        steps=steps,
        seed=seed,
        progress=True,
        vary=vary,
        **options,
    )
    print_notes(found.notes)
    if json:
        document = {
            "method": found.method,
            "measure": found.measure,
            "rounds": found.rounds,
            "value": found.value,
            "is_interrupted": found.is_interrupted,
            "shares": found.shares.to_dict("records"),
        }
        print_json(document)
    else:
        print_result(found)
    if out is not None:
        fastopt.save(found.instance, out)
    note("Add --out DIR to keep the instance." if out is None else f"Wrote {out}")
    if found.is_interrupted:
        raise typer.Exit(130)
