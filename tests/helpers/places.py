"""`assign` read literally, in exact fractions and by exhaustive search, with none of its code."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import pandas as pd

import fastopt


@dataclass
class School:
    ratings: dict  # user: service: rating, or user: services in order
    capacity: dict
    places: dict
    minimum: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)
    pools: dict = field(default_factory=dict)  # name: (services, capacity)
    fixed: list = field(default_factory=list)
    barred: list = field(default_factory=list)
    weight: dict = field(default_factory=dict)
    published: list | None = None
    anywhere: bool = False
    even: bool = False

    def load(self, arrivals=None):
        pool_of = {s: (name, seats) for name, (own, seats) in self.pools.items() for s in own}
        rows = [
            (
                s,
                seats,
                self.minimum.get(s),
                ";".join(self.labels.get(s, [])),
                *pool_of.get(s, [None] * 2),
            )
            for s, seats in self.capacity.items()
        ]
        columns = ["service", "capacity", "minimum", "clash", "pool", "pool_capacity"]
        capacities = pd.DataFrame(rows, columns=columns)
        ratings = {user: own for user, own in self.ratings.items() if own}
        return fastopt.load(ratings=ratings, capacities=capacities, arrivals=arrivals)

    def options(self, active):
        users = pd.DataFrame({"user": list(active), "places": [self.places[u] for u in active]})
        given = {
            "users": users,
            "fixed": [(u, s) for u, s in self.fixed if self.ratings[u] or u in active],
        }
        if self.weight:
            users["years"] = [float(self.weight.get(user, "nan")) for user in active]
            given["columns"] = {"users.weight": "years"}
        asked = {"barred": self.barred, "anywhere": self.anywhere, "even": self.even}
        return given | {"keep": self.published} | {k: own for k, own in asked.items() if own}

    def worths(self, user):
        own = self.ratings[user]
        if isinstance(own, list):
            return {service: Fraction(1 / math.log2(k + 2)) for k, service in enumerate(own)}
        return {service: Fraction(rating) for service, rating in own.items() if rating > 0}

    def satisfaction(self, user, pairs):
        worths = self.worths(user)
        ideal = max(sum(map(worths.get, own)) for own in self.sets_of(user, worths))
        return sum(worths.get(s, 0) for u, s in pairs if u == user) / (ideal or Fraction(1))

    def sets_of(self, user, services):
        allowed = sorted(s for s in services if (user, s) not in self.barred)
        for size in range(self.places[user] + 1):
            for chosen in itertools.combinations(allowed, size):
                labels = Counter(label for s in chosen for label in self.labels.get(s, []))
                if max(labels.values(), default=0) <= 1:
                    yield chosen

    def bundles(self, user):
        fixed = {s for u, s in self.fixed if u == user}
        had = {s for u, s in self.published or () if u == user and s in self.capacity}
        services = self.capacity if self.anywhere else {*self.worths(user), *fixed, *had}
        for chosen in self.sets_of(user, services):
            if fixed <= {*chosen}:
                yield [(user, service) for service in chosen]

    def unevenness(self, pairs):
        return sum(Fraction(k * k, self.places[u]) for u, k in Counter(u for u, _ in pairs).items())

    def aims(self, pairs):
        """Those that come before the objective. Higher is better."""
        return (
            len(pairs),
            len(pairs & {*(self.published or ())}),
            -sum(s not in self.worths(u) for u, s in pairs) * self.anywhere,
            -self.unevenness(pairs) * self.even,
        )

    def assignments(self, active, rules=()):
        """Those that meet the aims as well as any that keeps every rule, and all that do that."""
        valid = []
        for bundles in itertools.product(*map(self.bundles, active)):
            pairs = frozenset(pair for bundle in bundles for pair in bundle)
            taken = Counter(service for _, service in pairs)
            if (
                all(self.minimum.get(s, 0) <= n <= self.capacity[s] for s, n in taken.items())
                and all(sum(taken[s] for s in own) <= seats for own, seats in self.pools.values())
                and all(rule.allows(rule.total(pairs)) for rule in rules)
            ):
                valid.append(pairs)
        most = max(map(len, valid), default=0)
        fullest = {pairs: self.aims(pairs) for pairs in valid if len(pairs) == most}
        best = max(fullest.values(), default=None)
        return [pairs for pairs in fullest if fullest[pairs] == best], valid

    def objective(self, active, pairs, past, weight):
        """`past` has each user's satisfaction in each round so far."""
        means = {user: sum(own) / len(own) for user, own in past.items() if own}
        usual = sum(means.values()) / len(means) if means else 1
        urgency = {u: 1 + 2 * Fraction(weight) * (1 - means.get(u, usual)) for u in active}
        return sum(
            self.weight.get(user, 1) * urgency[user] * self.satisfaction(user, pairs)
            for user in active
        )


def welfare(past, weight):
    means = [sum(own) / len(own) for own in past.values() if own]
    return sum(mean - Fraction(weight) * (1 - mean) ** 2 for mean in means)


def pairs_in(places, number):
    own = places[places["round"] == number]
    return frozenset(zip(own["user"], own["service"], strict=True))
