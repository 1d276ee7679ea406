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
from fastopt.support.column import Column
from fastopt.support.errors import InputError, check_whole
from fastopt.support.library import DEFAULT_INSTANCE
from fastopt.support.limits import MAX_CAPS
from fastopt.support.measure_table import LONG_RUN_MEASURES

if TYPE_CHECKING:
    from fastopt.core.instance import Instance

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
    options |= _round_options(ledger, users)
    solution = fastopt.solve(
        instance, cast(ModelName, model), check=check, progress=True, **options
    )
    with working("Making the lists"):
        table = (
            None if out is None else solution.shares if solution.lists is None else solution.lists
        )
        rivals = None if solution.heuristics is None else solution.heuristics.to_dict("records")
    if table is not None:
        save_table(out, lambda: table)
    if json:
        print_json(solution.summary() | ({} if rivals is None else {"heuristics": rivals}))
    else:
        print_result(solution)
        if rivals is not None:
            print_table(rivals, _HEURISTICS)
        if solution.check is not None:
            print_text(solution.check.note)
    if solution.objective is None or (solution.check and solution.check.verdict == "disagree"):
        raise typer.Exit(1)


def _round_options(ledger: Path | None, users: Path | None) -> dict[str, Any]:
    return {"after": None if ledger is None else fastopt.Ledger(ledger), "users": users}


@guarded()
@takes_instance()
@shared("rounds", "attendance", "seed", "value")
def seats(
    instance: "Instance",
    model: Annotated[str, typer.Option(metavar="NAME", help="ilp, ceiling or whole-list.")] = "ilp",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="File for the table.")] = None,
    plot: Plot = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Show what one more unit of capacity would add, for each service that turns users away."""
    check_paths(out, plot=plot)
    values = fastopt.seat_values(instance, cast(Any, model), progress=True, **options)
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
    for name, text in (("weights", weights), ("caps", caps)):
        if text is not None:
            options[name] = numbers_in(text, f"--{name}")
    result = fastopt.frontier(instance, methods_in(methods), progress=True, **options)
    save_plot(plot, result.plot)
    if report is not None:
        result.report(report)
        note(f"Wrote {report}")
    names = ("points", "methods", "unmet_caps")
    tables = {name: getattr(result, name).to_dict("records") for name in names}
    if json:
        print_json(
            describe(instance, result.rounds)
            | {"measure": measure, "ceiling": result.ceiling, "debt": result.debt}
            | tables
        )
        return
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

    options |= _round_options(ledger, users) | {"names": names}
    with working(f"Building {model}"):
        fastopt.export(instance, cast(ModelName, model), out, **options)
    note(f"Wrote {out} and {variables_path(out)}")
