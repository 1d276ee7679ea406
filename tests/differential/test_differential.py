"""Every model, penalty, form and solver, against a referee that shares no code with fastopt.

Each trial draws a case, has fastopt solve it, and judges its claims.
`FASTOPT_CASES` sets the number of cases. A case's number is its seed.
"""

import os
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

from tests.differential.limit_trials import (
    limits_on_a_ceiling,
    limits_on_a_horizon,
    limits_on_a_round,
    limits_on_places,
)
from tests.differential.long_run_trials import long_run, long_run_frontier
from tests.differential.place_trials import assignment, assignment_with_options
from tests.differential.plan_trials import (
    ceiling,
    ceiling_in_hindsight,
    floored_ceiling,
    horizon,
    horizon_in_hindsight,
    perfectly_fair_horizon,
    whole_list,
)
from tests.differential.round_trials import (
    constrained_round,
    first_round,
    live_history,
    own_objective,
    simulated_history,
)
from tests.differential.timeline_trials import timeline_ceiling, timeline_horizon, timeline_long_run
from tests.differential.welfare_trials import any_answer, leximin, nash
from tests.helpers import need_solver

TRIALS = [
    *[live_history] * 3,
    *[horizon] * 2,
    horizon_in_hindsight,
    ceiling_in_hindsight,
    first_round,
    *[constrained_round] * 2,
    own_objective,
    simulated_history,
    perfectly_fair_horizon,
    ceiling,
    floored_ceiling,
    whole_list,
    *[assignment] * 2,
    *[limits_on_a_round] * 5,
    *[limits_on_a_horizon] * 2,
    *[limits_on_places] * 2,
    limits_on_a_ceiling,
    *[long_run] * 2,
    long_run_frontier,
    *[assignment_with_options] * 3,
    timeline_horizon,
    timeline_ceiling,
    timeline_long_run,
    leximin,
    nash,
    any_answer,
]
"""A new model joins the test with a trial of its own."""
SOLVERS = [*["auto"] * 3, *["highs"] * 2, *["cpsat"] * 2, "cbc", "glpk", "scip"]
CASES = int(os.environ.get("FASTOPT_CASES", len(TRIALS) * len(SOLVERS)))
DRAWN = [
    (TRIALS[n % len(TRIALS)], SOLVERS[n // len(TRIALS) % len(SOLVERS)], n) for n in range(CASES)
]
ONCE_FAILED = [
    (simulated_history, "scip", 3996),  # an error in its LP
    (constrained_round, "scip", 1112),  # a partial start
    (constrained_round, "cpsat", 1688),  # a hint beside workers that take turns
    *((live_history, "auto", seed) for seed in (30, 34, 43, 46)),  # a closed service
    (live_history, "auto", 63),  # a fill beyond a limit
    *((perfectly_fair_horizon, "highs", seed) for seed in (0, 64, 77, 317)),  # presolve
    (live_history, "cbc", 12516),  # a bound from the 8 digits that it prints
    (constrained_round, "cbc", 8885),
]


@pytest.mark.parametrize(("trial", "solver", "seed"), [*DRAWN, *ONCE_FAILED])
def test_every_claim_is_true(trial, solver, seed):
    need_solver(solver)
    with TemporaryDirectory() as folder:
        trial(Random(seed), solver, Path(folder))
