"""All five experiments over several seeds, with a verdict on each claim."""

from dataclasses import dataclass
from itertools import product

import pandas as pd

from fastopt.core.options import checked
from fastopt.inputs.real.catalogue import files_of
from fastopt.inputs.reviews.predicting import import_surprise
from fastopt.output import write_table
from fastopt.paper.claims import (
    CLAIMS,
    QUICK_SEEDS,
    REAL_CLAIMS,
    SEEDS,
    by_capacity,
    judge,
    verdicts_in_words,
)
from fastopt.paper.experiments import YELP, real_trials, rounds_of, trials
from fastopt.paper.reproduction_page import page_of
from fastopt.support.atomic import PathLike, atomic_folder
from fastopt.support.errors import check_whole, import_extra
from fastopt.support.limits import MAX_SEEDS
from fastopt.support.progress import track


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The paper's experiments, rerun on synthetic data and, on request, on real ratings.

    Attributes:
        claims: Each claim, its measure over the seeds, and the verdict.
        results: Per experiment, setting, seed and method: quality, its gap, and the variance.
        rounds: The same by round.
    """

    claims: pd.DataFrame
    results: pd.DataFrame
    rounds: pd.DataFrame

    def __repr__(self) -> str:
        claims = self.claims[["experiment", "claim", "measured", "holds_if", "verdict"]]
        lines = verdicts_in_words(self.claims)
        for table in (claims, by_capacity(self.rounds)):
            if len(table):
                lines.append(table.to_string(index=False))
        return "\n".join(lines)


@checked
def reproduce(
    out: PathLike | None = None,
    *,
    quick: bool = False,
    seeds: int | None = None,
    seed: int = 0,
    real: bool = False,
    progress: bool = False,
) -> Reproduction:
    """Rerun the experiments of the paper's section 5.

    Args:
        out: A folder for `report.html` and the three tables.
        quick: Use 2 seeds in place of 10, which cannot settle a mixed claim.
        seeds: How many seeds to use.
        seed: The first of them.
        real: Also judge the claims about Yelp on `yelp-core40`, and vary its capacities. This
            needs the extra `predict`, and downloads the ratings unless they are in the cache.
        progress: Show a progress bar on a terminal.
    """
    if seeds is None:
        seeds = QUICK_SEEDS if quick else SEEDS
    check_whole("The number of seeds (`seeds`)", seeds, at_least=1, at_most=MAX_SEEDS)
    chosen = range(seed, seed + seeds)
    if real:  # to fail before the synthetic runs, not after them
        import_surprise()
        files_of(YELP)
    if out is None:
        return _run_all(chosen, real, progress)
    import_extra("matplotlib", "plot", "The report")
    with atomic_folder(out) as folder:
        result = _run_all(chosen, real, progress)
        for name, table in vars(result).items():
            write_table(table, folder / f"{name}.csv")
        page_of(result.claims, result.results, result.rounds).save(folder / "report.html")
    return result


def _run_all(seeds: range, real: bool, progress: bool) -> Reproduction:
    all_trials = list(trials())
    all_claims = list(CLAIMS)
    if real:
        all_trials += real_trials()
        all_claims += REAL_CLAIMS
    work = list(product(all_trials, seeds))
    tables = [
        rounds_of(trial, seed) for trial, seed in track(work, "experiments", len(work), progress)
    ]
    rounds = pd.concat(tables, ignore_index=True)
    claims = pd.DataFrame(judge(claim, rounds) for claim in all_claims)
    return Reproduction(claims, _results_of(rounds), rounds)


def _results_of(rounds: pd.DataFrame) -> pd.DataFrame:
    """A row for each run: its mean quality, its last variance and its quality gap."""
    runs = rounds.groupby(["experiment", "setting", "seed", "method"], sort=False)
    results = runs.agg(quality=("quality", "mean"), variance=("variance", "last"))
    gap = 1 - results["quality"] / runs["ilp_quality"].mean()
    results["quality_gap"] = gap.round(12) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    return results.reset_index()
