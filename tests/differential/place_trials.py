"""Trials of `assign`."""

from dataclasses import replace

from pytest import approx

import fastopt
from tests.differential import draws
from tests.differential.judging import ALWAYS_PROVE, judge, required
from tests.helpers.places import pairs_in


def judge_places(school, active, rules, past, options, claim, pairs):
    """An answer that is not proven may fill fewer places, and then its bound is on any answer."""
    fullest, valid = school.assignments(active, rules)
    worth = {
        each: school.objective(active, each, past, options["fairness_weight"]) for each in valid
    }
    assert pairs is None or pairs in valid
    if pairs is not None and pairs not in fullest:
        assert (claim["status"], claim["bound"] >= max(worth.values()) - 1e-9) == ("feasible", True)
        assert options["time_limit"] < draws.AMPLE or options["solver"] not in ALWAYS_PROVE
        return
    judge(claim, worth.get(pairs), best := max(map(worth.get, fullest), default=None), options)
    is_sure = options["time_limit"] == draws.AMPLE and options["solver"] in ALWAYS_PROVE
    if is_sure and claim["status"] == "optimal":
        optima = (each for each in fullest if worth[each] > best - 1e-14)
        assert school.unevenness(pairs) <= min(map(school.unevenness, optima))


def assignment(rng, solver, folder):
    """Live rounds with amendments, each also solved as the model that follows the ledger."""
    school, ledger = draws.small_school(rng), fastopt.Ledger(folder / "places.db")
    instance, past = school.load(), {user: [] for user in school.ratings}
    for day in range(rng.randint(1, 4)):
        active = draws.some(rng, school.ratings, 0.85)
        rules = draws.rules_for(rng, school) if active else []
        options = draws.solving(rng, solver) | {"fairness_weight": rng.choice(draws.WEIGHTS[:-1])}
        del options["fill"]
        given = options | school.options(active) | required(rules) | {"seed": rng.randint(0, 9)}
        after, controls = ledger if ledger.path.exists() else None, draws.controlling(rng)
        found = fastopt.solve(instance, "assign", after=after, **given, **controls)
        pairs = None if found.lists is None else pairs_in(found.lists, found.lists["round"].max())
        judge_places(school, active, rules, past, options | controls, found.summary(), pairs)
        assert found.check is None or found.check.verdict != "disagree"
        try:
            played = ledger.assign(instance, day, **given)
        except fastopt.SolveError:
            assert (
                pairs is None or options["time_limit"] < draws.AMPLE or solver not in ALWAYS_PROVE
            )
            continue
        claim = played.summary()
        pairs = pairs_in(played.places, claim["round"])
        judge_places(school, active, rules, past, options, claim, pairs)
        ledger.amend(declining := draws.some(rng, active, 0.15))
        for user in {*active} - {*declining}:
            past[user].append(school.satisfaction(user, pairs))
        means = {user: float(sum(own) / len(own)) for user, own in past.items() if own}
        assert ledger.status().users.set_index("user")["satisfaction"].to_dict() == approx(means)


def assignment_with_options(rng, solver, folder):
    """A second round with late changes, barred pairs, weights, evenness and places anywhere."""
    school = draws.school_with_options(rng)
    instance, active = school.load(), [*school.ratings][rng.random() < 0.2 :] or [*school.ratings]
    rules = [
        r._replace(users=[u for u in r.users if u != "new"]) for r in draws.rules_for(rng, school)
    ]
    options = draws.solving(rng, solver) | {"fairness_weight": rng.choice(draws.WEIGHTS[:-1])}
    del options["fill"]
    given = options | school.options(active) | required(rules) | {"seed": rng.randint(0, 9)}
    ledger = fastopt.Ledger(folder / "places.db")
    first = replace(school, fixed=[], published=None)
    pairs = pairs_in(ledger.assign(instance, "first", **first.options(active)).places, 1)
    past = {user: [school.satisfaction(user, pairs)] for user in active}

    controls = draws.controlling(rng)
    found = fastopt.solve(instance, "assign", after=ledger, **given, **controls)
    pairs = None if found.lists is None else pairs_in(found.lists, 2)
    judge_places(school, active, rules, past, options | controls, found.summary(), pairs)
    assert found.check is None or found.check.verdict != "disagree"

    if school.published is not None:
        ledger.assign(instance, "second", **first.options(active))
    try:
        played = ledger.assign(instance, "second", **given)
    except fastopt.SolveError:
        assert pairs is None or options["time_limit"] < draws.AMPLE or solver not in ALWAYS_PROVE
        return
    judge_places(
        school, active, rules, past, options, played.summary(), pairs := pairs_in(played.places, 2)
    )
    means = {u: float(past[u][0] + school.satisfaction(u, pairs)) / 2 for u in active}
    assert ledger.status().users.set_index("user")["satisfaction"].to_dict() == approx(means)
    if school.published is not None:
        for side, own in (
            ("from", {*school.published} - pairs),
            ("to", pairs - {*school.published}),
        ):
            assert {*played.changes[["user", side]].dropna().itertuples(False, None)} == own
    if school.anywhere:
        marked = played.places[played.places["anywhere"]]
        assert pairs_in(marked, 2) == {
            (u, s) for u, s in pairs - {*school.fixed} if s not in school.worths(u)
        }
