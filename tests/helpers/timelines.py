"""Made-up timelines, and their optima in hindsight. The optima share no code with fastopt."""

import itertools
from dataclasses import replace
from fractions import Fraction

import pandas as pd

import fastopt
from tests.helpers.literal import World
from tests.helpers.optima import _linear_program


def drawn_days(rng, users=4, services=3, rounds=3):
    """A world for each round, of the users who attend it. Ids are not in the order of arrival."""
    everybody = [f"u{k}" for k in range(users)]
    offered = [f"s{k}" for k in range(services)]
    top_n = rng.randint(1, 3)
    days = []
    for _ in range(rounds):
        ratings = {
            user: {s: rng.randint(1, 4) for s in rng.sample(offered, rng.randint(1, services))}
            for user in rng.sample(everybody, rng.randint(max(users - 3, 1), users))
        }
        capacity = {service: rng.choice([0, 1, 1, 1, 2]) for service in offered}
        days.append(World(ratings, capacity, top_n))
    return days


def timeline_of(days, **options):
    ratings = [
        (number, user, service, rating)
        for number, day in enumerate(days, start=1)
        for user, own in day.ratings.items()
        for service, rating in own.items()
    ]
    rated = {service for _, _, service, _ in ratings}
    capacities = [
        (number, service, seats)
        for number, day in enumerate(days, start=1)
        for service, seats in day.capacity.items()
        if service in rated
    ]
    return fastopt.load(
        ratings=pd.DataFrame(ratings, columns=["round", "user", "service", "rating"]),
        capacities=pd.DataFrame(capacities, columns=["round", "service", "capacity"]),
        period="round",
        top_n=days[0].top_n,
        **options,
    )


def after_days(days, grants_by_round):
    """The world after all the rounds."""
    world = days[0]
    for day, grants in zip(days, grants_by_round, strict=True):
        world = replace(world, ratings=day.ratings, capacity=day.capacity)
        world = world.after(list(day.ratings), grants)
    return world


def worth_of(days, grants_by_round, weight, cap):
    """The objective of `horizon`. None where it breaks the cap."""
    end = after_days(days, grants_by_round)
    if cap is not None and end.variance() > cap:
        return None
    quality = sum(day.quality(own) for day, own in zip(days, grants_by_round, strict=True))
    squares = sum(end.fairness(user) ** 2 for user in end.attended)
    return Fraction(quality) / len(days) - Fraction(weight) * squares


def best_schedule(days, weight, cap):
    schedules = itertools.product(*(day.allocations(list(day.ratings)) for day in days))
    values = (worth_of(days, schedule, weight, cap) for schedule in schedules)
    return max((value for value in values if value is not None), default=None)


class Shares:
    """The rows of a linear program whose variables are the shares of each round, and `extra`."""

    def __init__(self, days):
        cells = [(u, s, t) for t, day in enumerate(days) for u in day.ratings for s in day.top(u)]
        self.cells = cells
        self.users = sorted({user for day in days for user in day.ratings})
        self.attended = {user: sum(user in day.ratings for day in days) for user in self.users}
        self.value = [days[t].value(u, s) for u, s, t in cells]
        self.quality = [value / len(days) for value in self.value]
        quota = {(s, t): days[t].quota(s, list(days[t].ratings)) for _, s, t in cells}
        self.chance = [Fraction(quota[s, t], len(days[t].fans(s))) for _, s, t in cells]
        granted = {s: sum(q for (j, _), q in quota.items() if j == s) for s, _ in quota}
        listed = {s: sum(j == s for _, j, _ in cells) for s in granted}
        self.inverse = [Fraction(listed[s], granted[s]) if granted[s] else 0 for _, s, _ in cells]
        self.rows = []
        for cell in cells:
            self.between([other == cell for other in cells], None, 1)
        for slot, seats in quota.items():
            self.between([(s, t) == slot for _, s, t in cells], seats, seats)

    def between(self, row, least, most, extra=()):
        if most is not None:
            self.rows.append(([*row, *extra], most))
        if least is not None:
            self.rows.append(([-entry for entry in [*row, *extra]], -least))

    def own(self, user, amounts):
        return [amount * (u == user) for amount, (u, _, _) in zip(amounts, self.cells, strict=True)]

    def mean_quality(self, user):
        return [value / self.attended[user] for value in self.own(user, self.value)]

    def lottery(self, user):
        return sum(w * p for w, p in zip(self.mean_quality(user), self.chance, strict=True))

    def most(self, gains):
        width = max(len(gains), *(len(row) for row, _ in self.rows))
        rows = [([*row, *[0] * (width - len(row))], limit) for row, limit in self.rows]
        return _linear_program([*gains, *[0] * (width - len(gains))], rows)


def best_ceiling(days, is_floored):
    """The least debt, and the highest quality at that debt."""
    lp = Shares(days)
    for user in lp.users:
        steps = lp.own(user, lp.inverse)
        due = sum(map(bool, steps))
        lp.between(steps, None, due, [-(u == user) for u in lp.users])
        lp.between(steps, due, None, [u == user for u in lp.users])
        if is_floored:
            lp.between(lp.mean_quality(user), lp.lottery(user), None)
    nothing = [0] * len(lp.cells)
    debt = -lp.most([*nothing, *[-1] * len(lp.users)])
    lp.between(nothing, None, debt, [1] * len(lp.users))
    return debt, lp.most(lp.quality)


def best_long_run(days, measure, level, groups):
    """With at most ten users, the worst-off tenth is the worst-off user."""
    lp = Shares(days)
    level = Fraction(level)
    quality_of = {user: lp.mean_quality(user) for user in lp.users}

    def total(users):
        return [sum(column) for column in zip(*(quality_of[user] for user in users), strict=True)]

    def less(one, other):
        return [
            a / len(one) - b / len(other) for a, b in zip(total(one), total(other), strict=True)
        ]

    for user in lp.users:
        steps = lp.own(user, lp.inverse)
        if measure == "worst_fairness":
            lp.between(steps, level * lp.attended[user] + sum(map(bool, steps)), None)
        elif measure == "worst_lottery_ratio":
            lp.between(quality_of[user], level * lp.lottery(user), None)
        elif measure == "worst_tenth":
            lp.between(quality_of[user], level, None)
    if measure == "group_gap":
        members = [[u for u in lp.users if groups[u] == name] for name in set(groups.values())]
        for one, other in itertools.product(members, repeat=2):
            lp.between(less(one, other), None, level)
    if measure == "gini":
        couples = list(itertools.combinations(lp.users, 2))
        for one, other in couples:
            difference = [-(each == (one, other)) for each in couples]
            lp.between(less([one], [other]), None, 0, difference)
            lp.between(less([other], [one]), None, 0, difference)
        scaled = [-level * len(lp.users) * value for value in total(lp.users)]
        lp.between(scaled, None, 0, [1] * len(couples))
    return lp.most(lp.quality)


def lottery_value(day, user):
    users = list(day.ratings)
    return sum(
        day.value(user, service) * Fraction(day.quota(service, users), len(day.fans(service)))
        for service in day.top(user)
    )


def leximin_qualities(lp):
    """The rising qualities, from the best sum of the k lowest for each k. It uses no dual price."""
    served = [user for user in lp.users if lp.lottery(user)]
    sums = [0]
    for size in range(1, len(served) + 1):
        rules = list(lp.rows)
        totals = [
            [sum(column) for column in zip(*map(lp.mean_quality, some), strict=True)]
            for some in itertools.combinations(served, size)
        ]
        for total in totals:
            lp.between(total, 0, None, [-1])
        best = lp.most([*[0] * len(lp.cells), 1])
        if best is None:
            return None
        lp.rows = rules
        for total in totals:
            lp.between(total, best, None)
        sums.append(best)
    return [later - earlier for earlier, later in itertools.pairwise(sums)]
