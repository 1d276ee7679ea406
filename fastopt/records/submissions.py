"""Anybody's solution to one of the library's models: is it feasible, and how good is it?"""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from fastopt.core.checksum import checksum
from fastopt.core.days import in_round, last_round
from fastopt.core.instance import Instance
from fastopt.core.proof import relative_gap
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.solve import solve_problem
from fastopt.inputs import load
from fastopt.inputs.given_lists import GivenLists, read_lists
from fastopt.inputs.tables.ids import BLANK
from fastopt.inputs.tables.reading import Reading
from fastopt.records.benchmarks import HORIZON_ROUNDS, answered_rounds, models_of, rounds_of
from fastopt.records.record import FORMAT_VERSION, RECORD, BestKnown, read_record
from fastopt.records.solutions import stored_grants
from fastopt.records.verifying import exceeds
from fastopt.support.arrays import Bools
from fastopt.support.errors import InputError, SolveError, check_choice
from fastopt.support.lookup import PairFinder

# A file of shares such as 0.5 is not taken to be as coarse as it looks.
_FEWEST_DIGITS = 4


@dataclass(frozen=True)
class Judgement:
    """Where a model has a value for each round, the figures are means over the rounds."""

    feasible: bool
    reason: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    best_known: float | None = None
    beats_record: bool | None = None
    notes: tuple[str, ...] = ()


def judge(folder: Path, model: str, solution: Path, solving: Settings) -> Judgement:
    """Check a solution file, and set its objective beside the best-known value and a bound.

    The bound is the record's. Where no record applies, it comes from a new solve.
    """
    instance = load(folder)
    reading = Reading()
    check_choice("model", model, models_of(instance, FORMAT_VERSION))
    table = _grants_table(solution, instance, model, reading)
    notes = tuple(reading.notes)
    rounding = _rounding_of(table["grant"]) if model == "ceiling" else 0.0
    answer = partial(stored_grants, table, rounding=rounding)
    try:
        rounds = list(answered_rounds(instance, model, answer))
    except InputError as error:
        return Judgement(feasible=False, reason=str(error), notes=notes)

    objective = fmean(problem.objective(grants) for _, problem, grants in rounds)
    # Only `ceiling` allows for rounding, and it is one problem, so the first is all that matters.
    _, first_problem, first_grants = rounds[0]
    # The least objective that the solution can have had before its shares were rounded.
    assured = objective - rounding * float(first_problem.space.quality_per_grant.sum())

    recorded = _recorded(folder, instance, model)
    best: float | None = None
    is_better: bool | None = None
    if recorded:
        best = fmean(each.objective for each in recorded)
        bound = fmean(each.bound for each in recorded)
        is_better = assured > best + tolerance(best)
    else:
        bound = fmean(_bound(problem, solving) for _, problem, _ in rounds)
        notes += ("No record applies here, so the bound is from a new solve.",)

    if exceeds(assured, bound):
        violation = first_problem.violation(first_grants)
        if violation:
            reason = f"it passes the bound by more than rounding can explain: {violation}."
            return Judgement(feasible=False, reason=reason, notes=notes)
        if recorded:
            notes += ("This passes the recorded bound, so the record is wrong. Please report it.",)
    is_within_rounding = assured <= bound <= objective
    gap = 0.0 if is_within_rounding else relative_gap(objective, bound)
    return Judgement(
        feasible=True,
        objective=objective,
        bound=bound,
        gap=gap,
        best_known=best,
        beats_record=is_better,
        notes=notes,
    )


def _rounding_of(shares: "pd.Series[float]") -> float:
    """How far rounding can have moved a share: half a unit of the last digit kept.

    That holds whether the file kept so many decimals or so many significant digits.
    """
    digits = (len(Decimal(repr(share)).as_tuple().digits) for share in shares.unique().tolist())
    return 0.5 * 10.0 ** -max([_FEWEST_DIGITS, *digits])


def _grants_table(file: Path, instance: Instance, model: str, reading: Reading) -> pd.DataFrame:
    """A solution file in the library's form: without substitutes, and a fixed horizon added up."""
    given = read_lists(file, instance, reading, "solution")
    is_summed = model == "horizon" and instance.arrivals is None
    last = HORIZON_ROUNDS if is_summed else last_round(instance) or 1
    if given.round.max() > last:
        raise InputError(
            f"{given.name} has round {given.round.max()}, but {model} ends at round {last} on "
            f"{instance.name}. Remove the later rounds."
        )
    is_kept = (given.service != BLANK) & (given.grant != 0)
    if model != "whole-list":
        is_in_top_n = _is_in_top_n(given, instance)
        substitutes = np.count_nonzero(is_kept & ~is_in_top_n)
        if substitutes:
            reading.note(given.name, f"{substitutes:,} rows lie outside a top-N, and do not count.")
        is_kept &= is_in_top_n
    rows = pd.DataFrame(
        {
            "round": 1 if is_summed else given.round,
            "user": instance.user_ids[given.user],
            "service": instance.service_ids[given.service],
            "grant": given.grant,
        }
    )
    totals = rows.loc[is_kept].groupby(["round", "user", "service"])["grant"].sum()
    return pd.DataFrame(totals).reset_index()


def _is_in_top_n(given: GivenLists, instance: Instance) -> Bools:
    """Per row: whether its service is in its user's top-N of that round."""
    is_in_top_n = np.zeros(len(given.round), dtype=np.bool_)
    for number in np.unique(given.round).tolist():
        top = in_round(instance, number).top_pairs()
        rows = given.round == number
        finder = PairFinder(top.user, top.service)
        is_in_top_n[rows] = finder.positions_of(given.user[rows], given.service[rows]) >= 0
    return is_in_top_n


def _recorded(folder: Path, instance: Instance, model: str) -> list[BestKnown]:
    """The model's best-known values, if the folder has a record that applies."""
    if not (folder / RECORD).exists():
        return []
    # A later round of `fair-ilp` depends on the earlier ones, which may differ from the record's.
    if model == "fair-ilp" and len(rounds_of(instance, model)) > 1:
        return []
    record = read_record(folder)
    if record.checksum != checksum(instance) or record.top_n != instance.top_n:
        return []
    return [best for best in record.best_known if best.model == model]


def _bound(problem: PricedProblem, solving: Settings) -> float:
    bound = solve_problem(problem, solving).proof.bound
    if bound is None:
        raise SolveError("The solution is feasible, but no bound was found. Raise `time_limit`.")
    return bound
