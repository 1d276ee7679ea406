"""The optimum of each model, by exhaustive search in exact fractions. None stands for infeasible.

Like `literal.py`, this shares no code with fastopt, and uses no solver.
"""

import itertools
from fractions import Fraction
from statistics import mean
from typing import NamedTuple


class Rule(NamedTuple):
    """A limit on the total grants of some services to some users."""

    users: list
    services: list
    at_least: int | None = None
    at_most: int | None = None

    def covers(self, user, service):
        return user in self.users and service in self.services

    def total(self, pairs):
        return sum(self.covers(*pair) for pair in pairs)

    def allows(self, total):
        return (self.at_least or 0) <= total and (self.at_most is None or total <= self.at_most)


class Sum(NamedTuple):
    """A floor under a weighted sum of grants."""

    amounts: dict
    at_least: float

    def total(self, pairs):
        return sum(Fraction(self.amounts.get(pair, 0)) for pair in pairs)

    def allows(self, total):
        return total >= self.at_least - 1e-9


def best_round(world, active, rules, weight=0, penalty="squared"):
    allowed = (a for a in world.allocations(active) if all(r.allows(r.total(a)) for r in rules))
    return max((world.weighted(active, a, weight, penalty) for a in allowed), default=None)


def best_whole_lists(world, active, rules, worth):
    def lists_of(user):
        for size in range(world.top_n + 1):
            for services in itertools.combinations(world.original(user), size):
                yield dict.fromkeys(services, 1), sum(worth(user, s) for s in services), 0

    ends = _combine({user: list(lists_of(user)) for user in active}, world.capacity, rules, 0)
    return max((gain for _, gain in ends), default=None)


def best_horizon(world, rounds, rules, weight=0, cap=None):
    """Over all the counts that `rounds` rounds can add up to."""
    users = list(world.ratings)
    quota = {s: world.quota(s, users) for s in world.capacity}
    even = {s: Fraction(quota[s], len(world.fans(s))) for s in quota if quota[s]}
    budget = 0 if cap is None else Fraction(cap) * len(users)

    def counts_of(user):
        services = [s for s in world.top(user) if s in even]
        values = [world.value(user, s) / rounds for s in services]
        ranges = [[rounds] if even[s] == 1 else range(rounds + 1) for s in services]
        steps = [[n / even[s] / rounds - 1 for n in range(rounds + 1)] for s in services]
        for counts in itertools.product(*ranges):
            square = sum(step[n] for step, n in zip(steps, counts, strict=True)) ** 2
            if cap is None or square <= budget:
                quality = sum(value * n for value, n in zip(values, counts, strict=True))
                scores = (
                    (quality - Fraction(weight) * square, 0) if cap is None else (quality, square)
                )
                yield dict(zip(services, counts, strict=True)), *scores

    owed = {s: rounds * quota[s] for s in quota}
    ends = _combine({user: list(counts_of(user)) for user in users}, owed, rules, budget)
    return max((gain for handed_out, gain in ends if handed_out == owed), default=None)


def _combine(choices, most, rules, budget):
    """(grants by service, gain) of all ways to take one (counts, gain, cost) of each user.

    Of the ways that agree in every total, only the best is carried on to the next user.
    """
    limits = [*most.values(), *(10**9 if r.at_most is None else r.at_most for r in rules)]
    best = {((0,) * len(limits), 0): 0}
    for user, own in choices.items():
        before, best = best, {}
        for counts, gain, cost in own:
            added = [counts.get(s, 0) for s in most]
            added += [sum(n for s, n in counts.items() if r.covers(user, s)) for r in rules]
            for (totals, spent), gained in before.items():
                state = tuple(map(int.__add__, totals, added)), spent + cost if cost else spent
                if all(map(int.__le__, state[0], limits)) and state[1] <= budget:
                    reached = gained + gain
                    best[state] = max(reached, best.get(state, reached))
    for (totals, _), gain in best.items():
        if all(map(Rule.allows, rules, totals[len(most) :])):
            yield dict(zip(most, totals, strict=False)), gain


def best_schedule(world, arrivals, rules, weight=0, cap=None):
    """Over all whole schedules, round by round, whoever attends."""
    schedules = {()}
    for active in arrivals:
        schedules = {tuple(sorted(s + a)) for s in schedules for a in world.allocations(active)}
    allowed = (s for s in schedules if all(rule.allows(rule.total(s)) for rule in rules))
    values = (worth_of_schedule(world, arrivals, grants, weight, cap) for grants in allowed)
    return max((value for value in values if value is not None), default=None)


def worth_of_schedule(world, arrivals, grants, weight, cap):
    """None where it breaks the cap."""
    end = world.after([user for active in arrivals for user in active], grants)
    if cap is not None and end.attended and end.variance() > cap:
        return None
    squares = sum(end.fairness(user) ** 2 for user in end.attended)
    return Fraction(world.quality(grants)) / len(arrivals) - Fraction(weight) * squares


def best_ceiling(world, arrivals, rules, is_floored=False):
    """(least debt, highest quality at that debt). One round stands for a fixed user set's all."""
    cells = [(u, s, t) for t, active in enumerate(arrivals) for u in active for s in world.top(u)]
    users = sorted({user for user, _, _ in cells})
    quota = {(s, t): world.quota(s, arrivals[t]) for _, s, t in cells}
    granted = {s: sum(q for (j, _), q in quota.items() if j == s) for s, _ in quota}
    inverse = {
        s: Fraction(sum(j == s for _, j, _ in cells), n) if n else 0 for s, n in granted.items()
    }
    # The variables are the shares, and then each user's debt.
    no_debts, rows = [0] * len(users), []

    def between(row, least, most, debts=no_debts):
        rows.extend([] if most is None else [([*row, *debts], most)])
        rows.extend([] if least is None else [([*(-entry for entry in row), *debts], -least)])

    for cell in cells:
        between([other == cell for other in cells], None, 1)
    for slot, seats in quota.items():
        between([(s, t) == slot for _, s, t in cells], seats, seats)
    for user in users:
        row = [inverse[s] * (u == user) for u, s, _ in cells]
        between(row, sum(map(bool, row)), sum(map(bool, row)), [-(u == user) for u in users])
    debt = -_linear_program([*[0] * len(cells), *[-1] * len(users)], rows)
    between([0] * len(cells), None, debt, [1] * len(users))
    for rule in rules:
        between([rule.covers(u, s) for u, s, _ in cells], rule.at_least, rule.at_most)
    for user in users if is_floored else ():
        row = [world.value(u, s) * (u == user) for u, s, _ in cells]
        chances = [Fraction(quota[s, t], len(world.fans(s, arrivals[t]))) for _, s, t in cells]
        between(row, sum(w * p for w, p in zip(row, chances, strict=True)), None)
    values = [world.value(u, s) / len(arrivals) for u, s, _ in cells]
    return debt, _linear_program([*values, *no_debts], rows)


def best_long_run(world, measure, level, groups=None, rules=()):
    """Each measure is stated otherwise than in the models: with no variable for its level."""
    users, level = list(world.ratings), Fraction(level)
    assert len(users) <= 10, "beyond that, the worst-off tenth is more than the worst-off user"
    cells = [(u, s) for u in users for s in world.top(u)]
    couples = list(itertools.combinations(users, 2)) if measure == "gini" else []
    chance = {s: Fraction(world.quota(s, users), len(world.fans(s))) for _, s in cells}
    rows = []

    def at_most(row, limit, differences=None):
        rows.append(([*row, *(differences or [0] * len(couples))], limit))

    def between(row, least, most=None):
        if most is not None:
            at_most(row, most)
        if least is not None:
            at_most([-entry for entry in row], -least)

    def mean_of(members):
        return [world.value(u, s) * Fraction(u in members, len(members)) for u, s in cells]

    def less(one, other):
        return [a - b for a, b in zip(mean_of(one), mean_of(other), strict=True)]

    for cell in cells:
        at_most([other == cell for other in cells], 1)
    for service in chance:
        between([s == service for _, s in cells], *[world.quota(service, users)] * 2)
    for rule in rules:
        between([rule.covers(*cell) for cell in cells], rule.at_least, rule.at_most)
    for user in users:
        lottery = sum(world.value(user, s) * chance[s] for s in world.top(user))
        steps = [1 / chance[s] if u == user and chance[s] else 0 for u, s in cells]
        if measure == "worst_fairness":
            between(steps, level + sum(map(bool, steps)))
        elif measure == "worst_lottery_ratio" and lottery:
            between(mean_of([user]), level * lottery)
        elif measure == "worst_tenth":
            between(mean_of([user]), level)
    if measure == "group_gap":
        members = [[u for u in groups if groups[u] == name] for name in set(groups.values())]
        for one, other in itertools.product(members, repeat=2):
            at_most(less(one, other), level)
    for couple in couples:
        for one, other in (couple, couple[::-1]):
            at_most(less([one], [other]), 0, [-(each == couple) for each in couples])
    values = [world.value(*cell) for cell in cells]
    if measure == "gini":
        at_most([-level * len(users) * value for value in values], 0, [1] * len(couples))
    return _linear_program([*values, *[0] * len(couples)], rows)


def level_of(world, measure, shares, groups=None):
    """`shares` maps each top-N pair to its share."""
    users = list(world.ratings)
    chance = {s: Fraction(world.quota(s, users), len(world.fans(s))) for _, s in shares}
    got = {u: sum(world.value(u, s) * shares[u, s] for s in world.top(u)) for u in users}
    if measure == "worst_fairness":
        return min(
            sum(shares[u, s] / chance[s] - 1 for s in world.top(u) if chance[s]) for u in users
        )
    if measure == "worst_lottery_ratio":
        due = {u: sum(world.value(u, s) * chance[s] for s in world.top(u)) for u in users}
        return min(got[u] / due[u] for u in users if due[u])
    if measure == "worst_tenth":  # of ten copies of each user, as many as there are users
        return mean(sorted([*got.values()] * 10)[: len(users)])
    if measure == "group_gap":
        means = [mean(got[u] for u in groups if groups[u] == name) for name in set(groups.values())]
        return max(means) - min(means)
    differences = sum(abs(a - b) for a in got.values() for b in got.values())
    return differences / (2 * len(users) * sum(got.values()))


def _linear_program(gains, rows):
    """The most of `gains @ x` over x >= 0 with each `row @ x <= limit`, by the criss-cross rule."""
    # Each basic variable, and last the objective, is its constant plus a sum over the others.
    table = [[Fraction(limit), *(-Fraction(entry) for entry in row)] for row, limit in rows]
    table.append([Fraction(0), *gains])
    free = dict(enumerate(range(len(gains)), start=1))
    basic = dict(enumerate(range(len(gains), len(gains) + len(rows))))
    while True:
        broken = [(basic[r], r, None) for r in basic if table[r][0] < 0]
        broken += [(free[c], None, c) for c in free if table[-1][c] > 0]
        if not broken:
            return table[-1][0]
        _, r, c = min(broken)
        if c is None:
            c = min((c for c in free if table[r][c] > 0), key=free.get, default=None)
        else:
            r = min((r for r in basic if table[r][c] < 0), key=basic.get)
        if c is None:
            return None
        pivot, table[r][c] = table[r][c], Fraction(-1)
        table[r] = solved = [entry / -pivot for entry in table[r]]
        for k, row in enumerate(table):
            if k != r and row[c]:
                factor, row[c] = row[c], 0
                table[k] = [a + factor * b if b else a for a, b in zip(row, solved, strict=True)]
        basic[r], free[c] = free[c], basic[r]
