"""The commands built on the exact models."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import fastopt
from fastopt.analysis.model_table import ModelName
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.overwriting import guarded, model_files
from fastopt.cli.own_methods import methods_in
from fastopt.cli.result_files import check_paths, describe, save_plot, save_table
from fastopt.cli.shared_flags import (
    STATING,
    Json,
    MethodsFlag,
    ModelFlag,
    Plot,
    Report,
    UsersFlag,
    numbers_in,
    shared,
)
from fastopt.cli.terminal import note, print_json, print_result, print_table, print_text, working
from fastopt.core.options import Names, Value
from fastopt.support.column import Column
from fastopt.support.errors import InputError, check_whole
from fastopt.support.library import DEFAULT_INSTANCE
from fastopt.support.limits import MAX_CAPS
from fastopt.support.measure_table import LONG_RUN_MEASURES

if TYPE_CHECKING:
    from fastopt import Instance, Ledger
    from fastopt.analysis.seats import SeatModel

_After = Annotated[
    Path | None, typer.Option(metavar="FILE", help="State the round that follows this ledger's.")
]
_HEURISTICS = (
    Column("method", "filled lists of"),
    Column("objective", "objective", ",.3f"),
    Column("gap", "gap", "z.2%"),
    Column("short_lists", "short lists", ","),
    Column("overbooked", "beyond capacity", ","),
)


@guarded()
@takes_instance()
@shared(*STATING, "fill")
def solve(
    instance: "Instance",
    model: ModelFlag = "ilp",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="File for the lists, or for the shares.")
    ] = None,
    ledger: _After = None,
    users: UsersFlag = None,
    check: Annotated[
        bool, typer.Option("--check", help="Solve again on the other solver, and compare.")
    ] = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Solve one model exactly, and show its status and bound."""
    check_paths(out)
    solution = fastopt.solve(
        instance,
        cast(ModelName, model),
        check=check,
        progress=True,
        **options,
        after=_opened(ledger),
        users=users,
    )
    table = None
    heuristics = None
    with working("Making the lists"):
        if out is not None:
            table = solution.shares if solution.lists is None else solution.lists
        if solution.heuristics is not None:
            heuristics = solution.heuristics.to_dict("records")
    if table is not None:
        save_table(out, lambda: table)
    if json:
        document = solution.summary()
        if heuristics is not None:
            document["heuristics"] = heuristics
        print_json(document)
    else:
        print_result(solution)
        if heuristics is not None:
            print_table(heuristics, _HEURISTICS)
        if solution.check is not None:
            print_text(solution.check.note)
    is_disputed = solution.check is not None and solution.check.verdict == "disagree"
    if solution.objective is None or is_disputed:
        raise typer.Exit(1)


def _opened(ledger: Path | None) -> "Ledger | None":
    return None if ledger is None else fastopt.Ledger(ledger)


@guarded()
@takes_instance()
@shared("rounds", "attendance", "seed", "value")
def seats(
    instance: "Instance",
    model: Annotated[str, typer.Option(metavar="NAME", help="ilp, ceiling or whole-list.")] = "ilp",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="File for the table.")] = None,
    plot: Plot = None,
    json: Json = False,
    *,
    rounds: int | None,
    attendance: float | None,
    seed: int,
    value: Value,
) -> None:
    """Show what one more unit of capacity would add, for each service that turns users away."""
    check_paths(out, plot=plot)
    values = fastopt.seat_values(
        instance,
        cast("SeatModel", model),
        rounds=rounds,
        attendance=attendance,
        seed=seed,
        value=value,
        progress=True,
    )
    save_table(out, lambda: values.table)
    save_plot(plot, values.plot)
    if json:
        print_json({"model": model, "services": values.table.to_dict("records")})
    else:
        print_text(repr(values))


@guarded()
@takes_instance(default=DEFAULT_INSTANCE)
@shared("rounds", "attendance", "seed", "solver", "groups", "gap", time_limit=2.0)
def frontier(
    instance: "Instance",
    methods: MethodsFlag = None,
    measure: Annotated[
        str, typer.Option(metavar="NAME", help=f"variance, {', '.join(LONG_RUN_MEASURES)}.")
    ] = "variance",
    weights: Annotated[str | None, typer.Option(metavar="W,W", help="Fairness weights.")] = None,
    caps: Annotated[str | None, typer.Option(metavar="V,V", help="Caps on variance.")] = None,
    cap_count: Annotated[
        int | None, typer.Option(metavar="K", help="Or this many caps, spread out. By default 6.")
    ] = None,
    plot: Plot = None,
    report: Report = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Map the trade-off between fairness and quality, and place the heuristics on it."""
    from fastopt.reports.html_page import check_report_path

    if report is not None:
        check_report_path(report, "explore")
    check_paths(plot=plot)
    options["measure"] = measure
    if cap_count is not None and caps is not None:
        raise InputError("Give --caps or --cap-count, not both.")
    if cap_count is not None:
        check_whole("The number of caps (--cap-count)", cap_count, at_least=0, at_most=MAX_CAPS)
        options["caps"] = cap_count
    if weights is not None:
        options["weights"] = numbers_in(weights, "--weights")
    if caps is not None:
        options["caps"] = numbers_in(caps, "--caps")
    result = fastopt.frontier(instance, methods_in(methods), progress=True, **options)
    save_plot(plot, result.plot)
    if report is not None:
        result.report(report)
        note(f"Wrote {report}")
    if json:
        figures = {
            "measure": measure,
            "ceiling": result.ceiling,
            "debt": result.debt,
            "points": result.points.to_dict("records"),
            "methods": result.methods.to_dict("records"),
            "marks": result.marks.to_dict("records"),
            "unmet_caps": result.unmet_caps.to_dict("records"),
        }
        print_json(describe(instance, result.rounds) | figures)
    else:
        print_result(result)


@guarded(model_files)
@takes_instance()
@shared(*STATING)
def export(
    instance: "Instance",
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends with .lp or .mps.")],
    model: ModelFlag = "ilp",
    names: Annotated[
        str, typer.Option(metavar="numbers|ids", help="grant_5, or grant_ann_bistro.")
    ] = "numbers",
    ledger: _After = None,
    users: UsersFlag = None,
    **options: Any,
) -> None:
    """Write a model for other solvers, with a table from variable names to ids."""
    from fastopt.analysis.exporting import variables_path

    after = _opened(ledger)
    with working(f"Building {model}"):
        fastopt.export(
            instance,
            cast(ModelName, model),
            out,
            names=cast(Names, names),
            **options,
            after=after,
            users=users,
        )
    note(f"Wrote {out} and {variables_path(out)}")
