"""The runs of one seed. The seed decides the instances, attendance and every lottery."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from fastopt.core.instance import Instance
from fastopt.core.rounds import Allocation, Round
from fastopt.core.settings import Settings
from fastopt.generators import generate
from fastopt.generators.families import MIXES, Family
from fastopt.inputs.real.catalogue import files_of
from fastopt.inputs.reviews import from_reviews
from fastopt.simulation.method_table import METHODS, MethodName
from fastopt.simulation.simulating import run

CITY_ROUNDS = 50
ROUNDS = 100
YELP: Literal["yelp-core40"] = "yelp-core40"
CAPACITY_FACTORS = (0.25, 0.5, 1, 2, 4)

TITLES = {
    "cities": "City-sized synthetic sets (5.2)",
    "contention": "Levels of contention (5.3.1)",
    "list length": "List length N, on synthetic-2 (5.3.2)",
    "attendance": "Attendance, on synthetic-2 (5.3.3)",
    "newcomer": f"A new user after {ROUNDS} rounds, on synthetic-2 (5.3.4)",
    "yelp": f"Real ratings: {YELP} (5.2)",
    "capacities": f"Capacities scaled up and down, on {YELP}",
}


class Trial(NamedTuple):
    """One setting of an experiment, in which each of the methods is run."""

    experiment: str
    setting: str
    family: Family | Literal["yelp-core40"]
    methods: tuple[MethodName, ...]
    rounds: int | None = None
    top_n: int | None = None
    attendance: float | None = None
    capacity_factor: float = 1


def trials() -> Iterator[Trial]:
    """The trials on synthetic data.

    `greedy` has the quality of `ilp`, and stands in where that would take many solves.
    """
    fixed: tuple[MethodName, ...] = ("f-fast", "random")
    dynamic: tuple[MethodName, ...] = ("f-fast", "d-fast", "random")
    for city in ("synthetic-phoenix", "synthetic-toronto"):
        yield Trial("cities", city, city, ("greedy", *fixed), rounds=CITY_ROUNDS)
    for family in MIXES:
        yield Trial("contention", family, family, ("ilp", *fixed), rounds=ROUNDS)
    for top_n in (3, 5, 10, 15, 20):
        yield Trial(
            "list length",
            f"N = {top_n}",
            "synthetic-2",
            ("ilp", *fixed),
            rounds=ROUNDS,
            top_n=top_n,
        )
    for share in (0.2, 0.4, 0.6, 0.8):
        yield Trial(
            "attendance",
            f"{share:.0%}",
            "synthetic-2",
            ("greedy", *dynamic),
            rounds=ROUNDS,
            attendance=share,
        )
    yield Trial("newcomer", "one new user", "synthetic-2", ("ilp", *dynamic))


def real_trials() -> Iterator[Trial]:
    """The experiment of the cities again, and then with other capacities: the paper gives none."""
    yield Trial("yelp", YELP, YELP, ("greedy", "f-fast", "random"), rounds=CITY_ROUNDS)
    for factor in CAPACITY_FACTORS:
        yield Trial(
            "capacities",
            f"x {factor:g}",
            YELP,
            ("f-fast", "random"),
            rounds=CITY_ROUNDS,
            capacity_factor=factor,
        )


def _instance_of(trial: Trial, seed: int) -> Instance:
    if trial.family != YELP:
        return generate(trial.family, seed=seed)
    instance = _predicted(files_of(YELP)[0], seed)
    scaled = np.floor(instance.capacity * trial.capacity_factor).astype(instance.capacity.dtype)
    return replace(instance, capacity=scaled)


@lru_cache(maxsize=16)
def _predicted(reviews: Path, seed: int) -> Instance:
    return from_reviews(reviews, seed=seed)


def rounds_of(trial: Trial, seed: int) -> pd.DataFrame:
    """Run a trial at one seed, and return a row for each method and round."""
    instance = _instance_of(trial, seed)
    tables = []
    for method in trial.methods:
        if trial.experiment == "newcomer":
            rounds = _with_newcomer(instance, method, seed)
        else:
            result = run(
                instance,
                method,
                rounds=trial.rounds,
                top_n=trial.top_n,
                attendance=trial.attendance,
                seed=seed,
                fill="none",
                keep_lists=False,
            )
            rounds = result.rounds
        labels = {
            "experiment": trial.experiment,
            "setting": trial.setting,
            "seed": seed,
            "method": method,
        }
        figures = rounds.filter(
            ["round", "quality", "ilp_quality", "variance", "newcomer_fairness"]
        )
        tables.append(pd.DataFrame(labels | dict(figures.items())))
    return pd.concat(tables, ignore_index=True)


def _with_newcomer(instance: Instance, method: str, seed: int) -> pd.DataFrame:
    """Run with one user, drawn by lot, away at first. Return the rounds from their arrival on."""
    everyone = np.arange(instance.n_users)
    newcomer = np.random.default_rng(seed).integers(instance.n_users)
    arrivals = (np.delete(everyone, newcomer),) * ROUNDS + (everyone,) * ROUNDS
    choose = METHODS[method].make(Settings())
    fairness = []

    def watched(round: Round) -> Allocation:
        allocation = choose(round)
        fairness.append(round.counts_after(allocation.granted).fairness[newcomer])
        return allocation

    instance = replace(instance, arrivals=arrivals)
    rounds = run(instance, watched, seed=seed, fill="none", keep_lists=False).rounds
    return rounds.assign(round=rounds["round"] - ROUNDS, newcomer_fairness=fairness)[ROUNDS:]
