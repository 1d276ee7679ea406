"""The commands that run methods over many rounds."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack, cast

import typer

import fastopt
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.overwriting import guarded, run_files
from fastopt.cli.own_methods import method_in, methods_in
from fastopt.cli.result_files import check_paths, describe, save_plot
from fastopt.cli.shared_flags import RUNNING, Json, MethodFlag, MethodsFlag, Plot, Report, shared
from fastopt.cli.terminal import note, print_json, print_notes, print_result
from fastopt.core.options import Format, RunOptions, check_options
from fastopt.support.library import DEFAULT_INSTANCE

if TYPE_CHECKING:
    from fastopt.core.instance import Instance


@guarded()
@takes_instance(default=DEFAULT_INSTANCE)
@shared(*RUNNING)
def compare(
    instance: "Instance",
    methods: MethodsFlag = None,
    ceiling: Annotated[
        bool, typer.Option(help="Split each loss into the price of fairness and the rest.")
    ] = True,
    matched_gap: Annotated[
        bool, typer.Option("--matched-gap", help="Quality left unused at each one's own variance.")
    ] = False,
    plot: Plot = None,
    report: Report = None,
    json: Json = False,
    *,
    tolerance: float,
    **options: Unpack[RunOptions],
) -> None:
    """Run methods side by side, and show how far each is from the optimum."""
    from fastopt.reports.html_page import check_report_path

    if report is not None:
        check_report_path(report)
    check_paths(plot=plot)
    options["progress"] = True
    comparison = fastopt.compare(
        instance,
        methods_in(methods),
        ceiling=ceiling,
        matched_gap=matched_gap,
        tolerance=tolerance,
        **options,
    )
    print_notes(comparison.notes)
    save_plot(plot, lambda: comparison.plot()[0])
    if report is not None:
        comparison.report(report)
        note(f"Wrote {report}")
    rounds = int(comparison.rounds["round"].max())
    rows = comparison.table.to_dict("records")
    if json:
        figures = {"ceiling": comparison.ceiling, "debt": comparison.debt, "methods": rows}
        print_json(describe(instance, rounds) | figures)
    else:
        print_result(comparison)


@guarded(run_files)
@takes_instance()
@shared(*RUNNING)
def run(
    instance: "Instance",
    method: MethodFlag = "f-fast",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the lists and other tables.")
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="csv|parquet|xlsx", help="The format of the tables in --out.")
    ] = "csv",
    json: Json = False,
    *,
    tolerance: float,
    **options: Unpack[RunOptions],
) -> None:
    """Run one method for many rounds, and write its lists."""
    check_options(tolerance=tolerance)
    options["progress"] = True
    result = fastopt.run(
        instance,
        method_in(method),
        out=out,
        format=cast(Format, format),
        keep_lists=False,
        **options,
    )
    print_notes(result.notes)
    if json:
        print_json(describe(instance, len(result.rounds)) | result.summary(tolerance))
    else:
        print_result(result, tolerance)
    note("Add --out DIR to keep the lists." if out is None else f"Wrote the tables in {out}")
