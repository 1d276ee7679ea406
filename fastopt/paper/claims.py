"""The paper's claims in our words, each with a measure and the range in which it holds.

A stated figure holds within 30% of itself. A variance is near zero if its root is within the
tolerance of a fair status. One heuristic beats another only by 1% of variance or 0.01% of quality.
"""

import re
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.options import DEFAULT_TOLERANCE
from fastopt.support.display import counted


class SeedFigures:
    """The figures of one experiment at one seed, which the claims measure.

    `quality`, `quality_gap` and `variance` have a row for each setting and a column for each
    method. They are the mean over the rounds, its shortfall, and the value in the last round.
    """

    def __init__(self, rounds: pd.DataFrame) -> None:
        self._rounds = rounds
        self.quality = self._by_setting("quality", "mean")
        self.quality_gap = 1 - self.quality / self._by_setting("ilp_quality", "mean")
        self.variance = self._by_setting("variance", "last")

    @property
    def newcomer(self) -> pd.DataFrame:
        """The new user's fairness: a row for each round, and a column for each method."""
        return self._rounds.pivot(index="round", columns="method", values="newcomer_fairness")

    def share_of_rounds_to_match(self, method: str, rival: str) -> "pd.Series[float]":
        """By setting: the share of rounds in which `method` is less fair than `rival` ends."""
        own = self._rounds[self._rounds["method"] == method]
        behind = own["variance"] > own["setting"].map(self.variance[rival])
        return behind.astype(float).groupby(own["setting"]).mean()

    def rounds_to_settle(self, method: str) -> int:
        """The last round in which the new user's fairness is outside the tolerance."""
        outside = self.newcomer[method].abs() > DEFAULT_TOLERANCE
        return int(np.max(outside.index[outside].to_numpy(), initial=0))

    def _by_setting(self, column: str, how: str) -> pd.DataFrame:
        by_run = self._rounds.groupby(["setting", "method"], sort=False)[column].agg(how)
        return by_run.unstack().reindex(self._rounds["setting"].unique())


class Claim(NamedTuple):
    """A claim holds at a seed if its measure lies strictly between `low` and `high`."""

    experiment: str
    statement: str
    measure: str
    format: str
    low: float
    high: float
    of: Callable[[SeedFigures], float]
    """Works out what `measure` describes."""

    @property
    def criterion(self) -> str:
        low = format(self.low, "z" + self.format)
        high = format(self.high, "z" + self.format)
        if self.low == -inf:
            return f"below {high}"
        if self.high == inf:
            return f"above {low}"
        return f"{low} to {high}"


def _change(figures: "pd.Series[float]", start: str, end: str) -> float:
    return float(figures[end] / figures[start] - 1)


def _f_fast_gap(figures: SeedFigures) -> float:
    return float(figures.quality_gap["f-fast"].mean())


def _lead_over_random(figures: SeedFigures) -> float:
    return float((figures.quality["f-fast"] / figures.quality["random"]).mean() - 1)


def _later_gain_over_earlier(figures: SeedFigures) -> float:
    """F-FAST's gain per added place from N = 5 to 10, over that from N = 3 to 5."""
    places_added = [1, 2, 5, 5, 5]  # from the N before, at N = 3, 5, 10, 15 and 20
    gain_per_place = figures.quality["f-fast"].diff() / places_added
    return float(gain_per_place.pct_change()["N = 10"] + 1)


def _newcomers_progress_under_ilp(figures: SeedFigures) -> float:
    """How much nearer 0 the new user's fairness is in their last round than in their first."""
    distance = figures.newcomer["ilp"].abs()
    return -float(distance.iloc[-1] - distance.iloc[0])


_NEAR_ZERO = DEFAULT_TOLERANCE**2
SEEDS = 10
QUICK_SEEDS = 2
_VERDICTS = ("reproduced", "mixed", "not reproduced")
_FAST = ["f-fast", "d-fast"]

# fmt: off
CLAIMS = (
    Claim("cities", "F-FAST's variance goes to about zero",
          "its last variance, in the worse city", ".4f", -inf, _NEAR_ZERO,
          lambda s: s.variance["f-fast"].max()),
    Claim("cities", "F-FAST becomes fair much sooner than random",
          "share of the rounds that it needs to reach random's last variance", ".0%", -inf, 0.5,
          lambda s: s.share_of_rounds_to_match("f-fast", "random").max()),
    Claim("cities", "F-FAST gives up 7% of the best quality",
          "its quality gap, as a mean of the cities", ".1%", 0.049, 0.091,
          _f_fast_gap),
    Claim("cities", "F-FAST has almost 20% more quality than random",
          "its lead, as a mean of the cities", ".1%", 0.14, 0.26,
          _lead_over_random),
    Claim("contention", "Quality falls as contention rises",
          "highest change in any method's quality from one set to the next", ".1%", -inf, 0,
          lambda s: s.quality.pct_change().max().max()),
    Claim("contention", "ILP and random grow less fair as contention rises",
          "variance on set 4 over that on set 1, the lower of the two", ".2f", 1, inf,
          lambda s: (s.variance.iloc[-1] / s.variance.iloc[0])[["ilp", "random"]].min()),
    Claim("contention", "Contention does not affect F-FAST's fairness",
          "its highest last variance over its lowest", ".2f", -inf, 2,
          lambda s: s.variance["f-fast"].max() / s.variance["f-fast"].min()),
    Claim("contention", "F-FAST becomes fair sooner than random on every set",
          "share of the rounds that it needs to reach random's last variance", ".0%", -inf, 1,
          lambda s: s.share_of_rounds_to_match("f-fast", "random").max()),
    Claim("list length", "Up to N = 10, quality rises with N",
          "lowest change in F-FAST's quality from one N to the next", ".1%", 0, inf,
          lambda s: s.quality["f-fast"][:"N = 10"].pct_change().min()),
    Claim("list length", "Each added place adds less quality",
          "F-FAST's gain per place from N = 5 to 10, over that from 3 to 5", ".2f", -inf, 1,
          _later_gain_over_earlier),
    Claim("list length", "Past N = 10, ILP and F-FAST gain next to nothing",
          "change in quality from N = 10 to 20, the higher of the two", ".1%", -inf, 0.02,
          lambda s: max(_change(s.quality[m], "N = 10", "N = 20") for m in ("ilp", "f-fast"))),
    Claim("list length", "Past N = 10, random loses quality",
          "change in its quality from N = 10 to 20", ".1%", -inf, 0,
          lambda s: _change(s.quality["random"], "N = 10", "N = 20")),
    Claim("list length", "F-FAST's variance rises with N",
          "its last variance at N = 20 over that at N = 3", ".2f", 1, inf,
          lambda s: 1 + _change(s.variance["f-fast"], "N = 3", "N = 20")),
    Claim("attendance", "Both heuristics give up little quality",
          "highest quality gap", ".1%", -inf, 0.091,
          lambda s: s.quality_gap[_FAST].max().max()),
    Claim("attendance", "Both keep the variance near zero",
          "highest last variance", ".4f", -inf, _NEAR_ZERO,
          lambda s: s.variance[_FAST].max().max()),
    Claim("attendance", "D-FAST is fairer than F-FAST",
          "mean change in the last variance", ".1%", -inf, -0.01,
          lambda s: (s.variance["d-fast"] / s.variance["f-fast"]).mean() - 1),
    Claim("attendance", "D-FAST has more quality than F-FAST",
          "mean change in quality", ".3%", 0.0001, inf,
          lambda s: (s.quality["d-fast"] / s.quality["f-fast"]).mean() - 1),
    Claim("newcomer", "D-FAST makes a new user fair within about 30 rounds",
          f"rounds until their fairness stays within {DEFAULT_TOLERANCE} of 0", ".0f", -inf, 39,
          lambda s: s.rounds_to_settle("d-fast")),
    Claim("newcomer", "Random takes longer to make a new user fair",
          "extra rounds, counted up to the end of the run", ".0f", 0, inf,
          lambda s: s.rounds_to_settle("random") - s.rounds_to_settle("d-fast")),
    Claim("newcomer", "ILP does nothing for a new user's fairness",
          "how much nearer 0 it is in their last round than in their first", ".3f", -inf, 0.1,
          _newcomers_progress_under_ilp),
    Claim("newcomer", "F-FAST and D-FAST treat the new user alike",
          "largest difference in their fairness", ".3f", -inf, 0.001,
          lambda s: (s.newcomer["d-fast"] - s.newcomer["f-fast"]).abs().max()),
)
# fmt: on
# The claims on the cities again, for a single instance, so without the words on which city.
REAL_CLAIMS = tuple(
    claim._replace(experiment="yelp", measure=re.sub(", [^,]* cit(y|ies)$", "", claim.measure))
    for claim in CLAIMS
    if claim.experiment == "cities"
)
ON_CAPACITIES = (
    "The paper gives neither its predictor nor its Yelp capacities. The ratings of yelp-core40 "
    "are real, but our scores are predicted from them and our capacities drawn from 50 to 100."
)


def spread(figures: "pd.Series[float]", spec: str) -> str:
    """The mean and the range, as text."""
    return f"{figures.mean():{spec}} ({figures.min():{spec}} to {figures.max():{spec}})"


def by_capacity(rounds: pd.DataFrame) -> pd.DataFrame:
    """F-FAST's quality gap and lead at each scale of the capacities. Empty without real data."""
    rows = []
    swept = rounds[rounds["experiment"] == "capacities"]
    for setting, own in swept.groupby("setting", sort=False):
        seeds = [SeedFigures(each) for _, each in own.groupby("seed")]
        gap = spread(pd.Series([_f_fast_gap(figures) for figures in seeds]), "z.1%")
        lead = spread(pd.Series([_lead_over_random(figures) for figures in seeds]), "z.1%")
        rows.append({"capacities": setting, "f_fast_gap": gap, "lead_over_random": lead})
    return pd.DataFrame(rows)


def verdicts_in_words(claims: pd.DataFrame) -> list[str]:
    """How many claims have each verdict, and a caution where the seeds are too few for that."""
    count = claims["verdict"].value_counts().to_dict()
    seeds = int(claims["seeds"].max())
    tally = ", ".join(f"{verdict} {count.get(verdict, 0)}" for verdict in _VERDICTS)
    lines = [f"Verdicts on {len(claims)} claims, over {counted(seeds, 'seed')}: {tally}."]
    if seeds < SEEDS:
        few = {1: "One seed", 2: "Two seeds"}.get(seeds, f"{seeds} seeds")
        lines.append(
            f"{few} cannot settle a mixed claim: one that holds at some seeds can pass for "
            f"reproduced, or for not reproduced. Use {SEEDS} for the verdicts."
        )
    return lines


def judge(claim: Claim, rounds: pd.DataFrame) -> dict[str, object]:
    """Measure a claim at each seed, and return its row in the table of claims."""
    seeds = rounds[rounds["experiment"] == claim.experiment].groupby("seed")
    measured = np.array([claim.of(SeedFigures(rows)) for _, rows in seeds], dtype=float)
    held = int(((claim.low < measured) & (measured < claim.high)).sum())
    return {
        "experiment": claim.experiment,
        "claim": claim.statement,
        "measure": claim.measure,
        "holds_if": claim.criterion,
        "mean": measured.mean(),
        "lowest": measured.min(),
        "highest": measured.max(),
        "measured": f"mean {spread(pd.Series(measured), 'z' + claim.format)}",
        "seeds_held": held,
        "seeds": len(measured),
        "verdict": _verdict(held, len(measured)),
    }


def _verdict(seeds_held: int, seeds: int) -> str:
    if seeds_held == 0:
        return "not reproduced"
    return "reproduced" if seeds_held == seeds else "mixed"
