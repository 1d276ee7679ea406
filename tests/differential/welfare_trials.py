"""Trials of `leximin` and `nash`, and of any answer judged by a user's model."""

import math
from fractions import Fraction

import pandas as pd
from pytest import approx

import fastopt
from tests.differential import draws
from tests.differential.judging import load, required
from tests.differential.timeline_trials import fractional
from tests.helpers import timelines


def drawn_shares(rng):
    """An instance that repeats or differs, the referee's LP of it, and options with constraints."""
    while True:
        days = timelines.drawn_days(rng, rounds=rng.choice([1, 2]))
        lp = timelines.Shares(days)
        if any(lp.chance):
            break
    instance = timelines.timeline_of(days) if len(days) > 1 else load(days[0])
    user, service, _ = rng.choice(lp.cells)
    most = rng.choice([None, None, 0, Fraction(1, 4)])
    if most is None:
        return instance, lp, {}
    lp.between([cell[:2] == (user, service) for cell in lp.cells], None, most)
    rule = {"constraints": lambda model: model.require_grants(user, service, at_most=float(most))}
    return instance, lp, rule


def qualities_in(solution, lp):
    """Of the users whom a lottery serves."""
    table = solution.shares if "round" in solution.shares else solution.shares.assign(round=1)
    share = {(row.user, row.service, row.round - 1): row.share for row in table.itertuples()}
    shares = [share[cell] for cell in lp.cells]
    for row, limit in lp.rows:
        assert math.fsum(a * y for a, y in zip(row, shares, strict=False)) <= limit + 1e-6
    return {
        user: math.fsum(w * y for w, y in zip(lp.mean_quality(user), shares, strict=True))
        for user in lp.users
        if lp.lottery(user)
    }


def leximin(rng, solver, folder):
    instance, lp, options = drawn_shares(rng)
    solution = fastopt.solve(instance, "leximin", solver=fractional(solver), **options)
    reached = None if solution.shares is None else sorted(qualities_in(solution, lp).values())
    best = timelines.leximin_qualities(lp)
    if best is None:
        assert solution.status == "infeasible"
        return
    assert solution.objective == approx(float(best[0]), abs=1e-6)
    if solution.status == "optimal" or solver in ("auto", "highs", "cpsat"):
        assert (solution.status, reached) == ("optimal", approx(list(map(float, best)), abs=1e-6))


def nash(rng, solver, folder):
    """The mean is concave, so the plane that touches it at an answer lies above every other."""
    instance, lp, options = drawn_shares(rng)
    solution = fastopt.solve(instance, "nash", solver=fractional(solver), **options)
    if lp.most(lp.quality) is None:
        assert solution.status == "infeasible"
        return
    reached = qualities_in(solution, lp)
    mean = math.prod(reached.values()) ** (1 / len(reached))
    assert solution.objective == approx(mean, abs=1e-9)
    if solver in ("auto", "highs", "cpsat"):
        assert (solution.status, solution.bound) == ("optimal", approx(mean, abs=1e-6))
    if min(lp.most(lp.mean_quality(user)) for user in reached) == 0:
        assert mean == approx(0, abs=1e-6)
        return
    slopes = [
        [w * Fraction(mean / own / len(reached)) for w in lp.mean_quality(user)]
        for user, own in reached.items()
    ]
    # Qualities lie about the square root of the gap from the optimum, and so does this plane.
    assert (
        solution.status != "optimal"
        or lp.most([*map(sum, zip(*slopes, strict=True))]) < mean + 3e-3
    )


def any_answer(rng, solver, folder):
    """Rules, a bonus and a variable of one's own, against a drawn round."""
    world = draws.small_world(rng, services=3)
    users = list(world.ratings)
    allocations = list(world.allocations(users))
    if not allocations[0]:
        return
    rules = draws.rules_for(rng, world)
    served = [user for user in users if world.top(user)]
    least = rng.choice([0, 0, 1])
    solver = solver if solver == "cpsat" else "highs"
    form = rng.choice(["subsets", "compact"])
    model = fastopt.build(load(world), "fair-ilp", solver=solver, form=form, **required(rules))
    fewest = model.variable("fewest", lower=least, upper=9, integer=True)
    for user in served:
        count = sum(model.grant(user, service) for service in world.top(user))
        model.require(count - fewest, at_least=0, name=f"enough for {user}")
    model.objective += 0.75 * fewest

    def counts(grants):
        return {user: sum(who == user for who, _ in grants) for user in served}

    def worth(grants):
        is_allowed = all(rule.allows(rule.total(grants)) for rule in rules)
        if not is_allowed or min(counts(grants).values()) < least:
            return None
        return world.weighted(users, grants, 1, "squared") + Fraction(3, 4) * min(
            counts(grants).values()
        )

    grants = rng.choice(allocations)
    judged = model.evaluate(pd.DataFrame(grants, columns=["user", "service"]))
    amounts = dict(judged.violations[["name", "amount"]].values)
    short = {f"enough for {user}": least - n for user, n in counts(grants).items() if n < least}
    assert {name: amounts[name] for name in amounts if "enough" in name} == approx(short)
    assert judged.feasible == (worth(grants) is not None)
    if not judged.feasible:
        assert judged.gap is None
        return
    best = max(each for each in map(worth, allocations) if each is not None)
    assert (judged.objective, judged.bound) == approx((float(worth(grants)), float(best)), abs=1e-6)
    assert (judged.gap < 1e-6) == (best - worth(grants) < 1e-6)
