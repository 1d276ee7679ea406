"""Solving instances for their records. In a clone: `python -m fastopt.records.rebuilding NAME`."""

import argparse
from dataclasses import replace
from pathlib import Path

from fastopt.analysis.model_table import MODELS
from fastopt.core.instance import Instance
from fastopt.core.settings import Settings
from fastopt.exact.grant_space import Grants
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.solve import solve_problem
from fastopt.inputs import load, save
from fastopt.records.benchmarks import answered_rounds, models_of
from fastopt.records.listing import markdown_table, replace_table
from fastopt.records.recipes import RECIPES
from fastopt.records.record import FORMAT_VERSION, RECORD, BestKnown, write_record
from fastopt.records.solutions import file_names, rows_of, write_stored
from fastopt.records.stored_prices import price_rows
from fastopt.records.verifying import record_of
from fastopt.support.atomic import atomic_folder
from fastopt.support.errors import FastoptError, SolveError
from fastopt.support.library import LIBRARY, builtin_folders, is_real


def rebuild(folder: Path, solving: Settings) -> None:
    """Replace the folder's record and solutions, all or none."""
    instance = load(folder)
    stale = [
        name
        for model in MODELS
        for kind in ("best", "prices")
        for name in file_names(f"{kind}-{model}")
    ]
    with atomic_folder(folder, remove=stale) as draft:
        values = []
        for model in models_of(instance, FORMAT_VERSION):
            # The solution of a real instance would give away rows of its data.
            values += _solve(instance, model, solving, draft, keep_solution=not is_real(folder))
        write_record(record_of(instance, values), draft)


def _solve(
    instance: Instance, model: str, solving: Settings, folder: Path, keep_solution: bool
) -> list[BestKnown]:
    """Write the model's solution and prices into the folder, and return each round's value."""
    values = []

    def answer(round: int, problem: PricedProblem) -> Grants:
        optimum = solve_problem(problem, solving)
        proof = optimum.proof
        if optimum.grants is None or proof.objective is None or proof.bound is None:
            raise SolveError(f"Round {round} of {model} is {proof.status}. {proof.note}")
        best = BestKnown(
            model=model,
            round=round,
            status=proof.status.value,
            objective=proof.objective,
            bound=proof.bound,
            solver=proof.solver,
            route=proof.route,
        )
        values.append(best)
        return optimum.grants

    rounds = list(answered_rounds(instance, model, answer))
    if keep_solution:
        solution = [rows_of(number, problem, grants) for number, problem, grants in rounds]
        write_stored(solution, f"best-{model}", folder)
    prices = [price_rows(number, problem) for number, problem, _ in rounds]
    write_stored(prices, f"prices-{model}", folder)
    return values


def main() -> None:
    known = sorted({*builtin_folders(), *RECIPES})
    real = {name: folder for name, folder in builtin_folders(real=True).items() if is_real(folder)}
    parser = argparse.ArgumentParser(description="Rebuild the records of the instance library.")
    parser.add_argument(
        "names", nargs="+", metavar="NAME", choices=[*known, *real, "all"], help="or all"
    )
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each solve")
    arguments = parser.parse_args()
    names = known if "all" in arguments.names else arguments.names
    try:
        solving = Settings(time_limit=arguments.time_limit)
        for name in names:
            if name in RECIPES:
                save(replace(RECIPES[name](), name=name), LIBRARY / name)
            folder = real.get(name, LIBRARY / name)
            rebuild(folder, solving)
            print(f"Wrote {folder / RECORD}", flush=True)
        for real_ones in (False, True):
            replace_table(LIBRARY / "README.md", markdown_table(real_ones))
    except FastoptError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
