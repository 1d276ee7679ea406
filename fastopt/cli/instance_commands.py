"""The commands that make, list and check benchmark instances."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

import fastopt
from fastopt.analysis.model_table import LIST_MODELS
from fastopt.cli.overwriting import guarded, instance_files
from fastopt.cli.shared_flags import Json, option, shared
from fastopt.cli.terminal import (
    note,
    print_fields,
    print_json,
    print_notes,
    print_table,
    print_text,
    working,
)
from fastopt.records.listing import library_records, recorded_folders, row_of
from fastopt.support.column import Column
from fastopt.support.errors import InputError
from fastopt.support.library import builtin_folders, is_real

if TYPE_CHECKING:
    from fastopt.core.settings import Settings
    from fastopt.generators.families import Family
    from fastopt.records.verifying import Verification

_LISTED = (
    Column("instance", "instance"),
    *(Column(key, key, ">") for key in ("users", "services", "N", "attendance", "ilp", "fair-ilp")),
)
_LEGEND = """\
The best-known objective of the first round or, where attendance varies, the
mean over all rounds. A single number is proven; a range runs up to the bound.
--json has every model and round, with origins and checksums."""
_VERIFIED = (
    Column("instance", "instance"),
    Column("verdict", "verdict"),
    Column("evaluated", "solutions\nconfirmed", "d"),
    Column("proven", "optima\nproven again", "d"),
)
_JUDGED = (
    Column("feasible", "feasible"),
    Column("reason", "reason"),
    *(Column(key, key.replace("_", " "), "z.6f") for key in ("objective", "best_known", "bound")),
    Column("gap", "gap to the bound", "z.4%"),
    Column("beats_record", "beats the record"),
)
_PRICED = (
    Column("instance", "by prices alone"),
    *(Column(name, name, ">") for name in LIST_MODELS),
)
_PRICED_LEGEND = """\
Each bound is worked out from the stored prices, with no solver. It proves the
value, or lies that far above it: in the worst round, where there are several."""
_LEAST_GAP_SHOWN = 1e-6  # A smaller one would be rounded to 0%.


def _count(text: str) -> object:
    return typer.Option(metavar="K", help=text, show_default=False)


@guarded(instance_files)
@shared("seed")
def generate(
    family: Annotated[
        str,
        typer.Argument(
            metavar="FAMILY",
            help="synthetic-1 to -4, synthetic-phoenix, synthetic-toronto, hard or skewed.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the instance.")],
    users: Annotated[int | None, _count("For skewed. By default 1,000.")] = None,
    services: Annotated[int | None, _count("For skewed. By default a tenth of the users.")] = None,
    candidates: Annotated[int | None, _count("How many services each user rates.")] = None,
    top_n: Annotated[int | None, _count("List length: 5, or 3 in hard.")] = None,
    *,
    seed: int,
) -> None:
    """Make up a seeded instance, and save it as a folder."""
    with working(f"Generating {family}"):
        instance = fastopt.generate(
            cast("Family", family),
            seed=seed,
            users=users,
            services=services,
            candidates=candidates,
            top_n=top_n,
        )
        fastopt.save(instance, out)
    note(f"Wrote {out}: {instance.n_users:,} users, {instance.n_services:,} services.")


def instances(
    real: Annotated[bool, typer.Option("--real", help="Also list the real ones.")] = False,
    json: Json = False,
) -> None:
    """List the built-in instances, with their best-known values."""
    records = library_records(real)
    if json:
        entries = [{"name": name} | asdict(record) for name, record in records.items()]
        print_json({"instances": entries})
    else:
        print_table((row_of(name, record, digits=2) for name, record in records.items()), _LISTED)
        print_text(_LEGEND, style="dim")
    unlisted = ", ".join(name for name in builtin_folders(True) if name not in records)
    if unlisted and real:
        note(f"Without a record: {unlisted}.")
    elif unlisted:
        note(f"Add --real for these too: {unlisted}.")


def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE]...", help="Real instances. By default all of them."),
    ] = None,
) -> None:
    """Download real instances ahead of time, into FASTOPT_CACHE or your user cache."""
    from fastopt.inputs.real.catalogue import SOURCES, files_of
    from fastopt.inputs.real.downloads import cache_folder

    names = names or list(SOURCES)
    for name in names:
        if name not in SOURCES:
            raise InputError(f"{name!r} is not a real instance. They are {', '.join(SOURCES)}.")
    for name in names:
        files_of(name)  # downloads and checks them
    note(f"Checked and ready in {cache_folder()}: {', '.join(names)}.")


@shared("solver", "time_limit")
def verify(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INSTANCE]...", help="Names or folders. By default the made-up ones."
        ),
    ] = None,
    solve: Annotated[bool, typer.Option("--solve", help="Also solve each problem again.")] = False,
    real: Annotated[
        bool, typer.Option("--real", help="Also check the real ones, which may download them.")
    ] = False,
    model: Annotated[str | None, option("NAME", "The model that --solution is for.")] = None,
    solution: Annotated[
        Path | None, option("FILE", "Judge this solution of one instance, in place of its record.")
    ] = None,
    json: Json = False,
    *,
    solver: str,
    time_limit: float,
) -> None:
    """Check each instance's checksum and best-known values, or a solution of your own."""
    from fastopt.core.settings import Settings
    from fastopt.exact.whole_model import backend_named
    from fastopt.inputs.folder import find_folder
    from fastopt.records.verifying import Verification
    from fastopt.support.progress import track

    settings = Settings(solver=solver, time_limit=time_limit)
    if settings.solver != "auto":
        backend_named(settings.solver)  # An unknown solver is bad input, not a fault in a record.
    if model is not None or solution is not None:
        if model is None or solution is None or not names or len(names) > 1:
            raise InputError("To judge a solution, give one instance, --model and --solution.")
        _judge(find_folder(names[0]), model, solution, settings, json)
        return
    folders = {name: find_folder(name) for name in names} if names else recorded_folders(real)
    for name, folder in folders.items():
        if is_real(folder) and name not in recorded_folders(real=True):
            raise InputError(
                f"{name} has no record, as its predictions can differ between machines. "
                f"fastopt fetch {name} checks its file."
            )
    checks = {
        name: Verification(folder, settings if solve else None)
        for name, folder in track(folders.items(), "verifying", len(folders), show=True)
    }
    _show_checks(checks, solve, json)


def _show_checks(checks: dict[str, "Verification"], were_solved: bool, json: bool) -> None:
    """Print the outcome of each instance's check, and exit with 1 if any found a fault."""
    rows = [
        {
            "instance": name,
            "verdict": "FAILED" if check.faults else "ok",
            "evaluated": check.evaluated,
            "proven": check.proven if were_solved else None,
            "faults": check.faults,
            "values": [value._asdict() for value in check.priced],
        }
        for name, check in checks.items()
    ]
    if json:
        print_json({"instances": rows})
    else:
        print_table(rows, _VERIFIED)
        priced = [_by_prices(name, check) for name, check in checks.items() if check.priced]
        if priced:
            print_table(priced, _PRICED)
            print_text(_PRICED_LEGEND, style="dim")
    faults = [f"{name}: {fault}" for name, check in checks.items() for fault in check.faults]
    if faults:
        note("\n".join(faults))
        raise typer.Exit(1)


def _judge(folder: Path, model: str, solution: Path, settings: "Settings", json: bool) -> None:
    from fastopt.records.submissions import judge

    figures = asdict(judge(folder, model, solution, settings))
    print_notes(figures.pop("notes"))
    if json:
        print_json(figures)
    else:
        answers = {
            name: "yes" if value else "no"
            for name, value in figures.items()
            if isinstance(value, bool)
        }
        print_fields(figures | answers, _JUDGED)
    if not figures["feasible"]:
        raise typer.Exit(1)


def _by_prices(name: str, check: "Verification") -> dict[str, str]:
    """An instance's row in the table of bounds from prices: the worst gap of each model."""
    row = {"instance": name}
    for model in LIST_MODELS:
        gaps = [value.gap for value in check.priced if value.model == model]
        if any(gaps):
            row[model] = f"{max(*gaps, _LEAST_GAP_SHOWN):.4%}"
        elif gaps:
            row[model] = "proven"
    return row
