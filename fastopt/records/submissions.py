"""Anybody's solution to one of the library's models: is it feasible, and how good is it?"""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from fastopt.core.checksum import checksum
from fastopt.core.instance import Instance
from fastopt.core.proof import relative_gap
from fastopt.core.settings import Settings
from fastopt.core.tolerances import tolerance
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.solve import solve_problem
from fastopt.inputs import load
from fastopt.inputs.given_lists import read_lists
from fastopt.inputs.tables.ids import BLANK
from fastopt.inputs.tables.reading import Reading
from fastopt.records.benchmarks import HORIZON_ROUNDS, answered_rounds, models_of, rounds_of
from fastopt.records.record import FORMAT_VERSION, RECORD, BestKnown, read_record
from fastopt.records.solutions import stored_grants
from fastopt.records.verifying import exceeds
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
    """The bound is the record's. Without one that applies, it comes from a solve."""
    instance = load(folder)
    reading = Reading()
    check_choice("model", model, models_of(instance, FORMAT_VERSION))
    table = _grants_table(solution, instance, model, reading)
    notes = tuple(reading.notes)
    rounding = _rounding_of(table["grant"]) if model == "ceiling" else 0.0
    try:
        rounds = list(
            answered_rounds(instance, model, partial(stored_grants, table, rounding=rounding))
        )
    except InputError as error:
        return Judgement(False, str(error), notes=notes)
    objective = fmean(problem.objective(grants) for _, problem, grants in rounds)
    # The solution that was rounded has at least this.
    assured = objective - rounding * float(rounds[0][1].space.quality_per_grant.sum())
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
        if violation := rounds[0][1].violation(rounds[0][2]):
            reason = f"it passes the bound by more than rounding can explain: {violation}."
            return Judgement(False, reason, notes=notes)
        if recorded:
            notes += ("This passes the recorded bound, so the record is wrong. Please report it.",)
    is_within_rounding = assured <= bound <= objective
    gap = 0.0 if is_within_rounding else relative_gap(objective, bound)
    return Judgement(True, None, objective, bound, gap, best, is_better, notes)


def _rounding_of(shares: "pd.Series[float]") -> float:
    """Half a unit of the last digit, whether the file kept so many decimals or so many digits."""
    digits = (len(Decimal(repr(share)).as_tuple().digits) for share in shares.unique().tolist())
    return 0.5 * 10.0 ** -max([_FEWEST_DIGITS, *digits])


def _grants_table(file: Path, instance: Instance, model: str, reading: Reading) -> pd.DataFrame:
    """As the library stores a solution: without substitutes, and with a fixed horizon added up."""
    given = read_lists(file, instance, reading, "solution")
    top = instance.top_pairs()
    is_summed = model == "horizon" and instance.arrivals is None
    last = HORIZON_ROUNDS if is_summed else len(instance.arrivals or [0])
    if given.round.max() > last:
        raise InputError(
            f"{given.name} has round {given.round.max()}, but {model} ends at round {last} on "
            f"{instance.name}. Remove the later rounds."
        )
    is_kept = (given.service != BLANK) & (given.grant != 0)
    if model != "whole-list":
        places = PairFinder(top.user, top.service).positions_of(given.user, given.service)
        if substitutes := np.count_nonzero(is_kept & (places < 0)):
            reading.note(given.name, f"{substitutes:,} rows lie outside a top-N, and do not count.")
        is_kept &= places >= 0
    ids = {"user": instance.user_ids[given.user], "service": instance.service_ids[given.service]}
    rows = pd.DataFrame({"round": 1 if is_summed else given.round, **ids, "grant": given.grant})
    return pd.DataFrame(rows.loc[is_kept].groupby(["round", *ids])["grant"].sum()).reset_index()


def _recorded(folder: Path, instance: Instance, model: str) -> list[BestKnown]:
    """A later round of `fair-ilp` is another problem after other earlier rounds."""
    if not (folder / RECORD).exists() or (model == "fair-ilp" and rounds_of(instance, model)[1:]):
        return []
    record = read_record(folder)
    is_same = (record.checksum, record.top_n) == (checksum(instance), instance.top_n)
    return [best for best in record.best_known if best.model == model and is_same]


def _bound(problem: PricedProblem, solving: Settings) -> float:
    if (bound := solve_problem(problem, solving).proof.bound) is None:
        raise SolveError("The solution is feasible, but no bound was found. Raise `time_limit`.")
    return bound
