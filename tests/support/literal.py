"""The definitions, word for word: slow, in exact fractions, and sharing no code with fastopt."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import mean, pvariance


@dataclass
class World:
    ratings: dict  # user -> service -> rating
    capacity: dict
    top_n: int
    attended: Counter = field(default_factory=Counter)
    granted: Counter = field(default_factory=Counter)
    recorded: Counter = field(default_factory=Counter)
    mean_then: Counter = field(default_factory=Counter)

    def original(self, user):
        rated = self.ratings[user]
        return sorted((s for s in rated if rated[s] > 0), key=lambda s: (-rated[s], s))

    def top(self, user):
        return self.original(user)[: self.top_n]

    def value(self, user, service):
        order, rated = self.original(user), self.ratings[user]
        return rated[service] / rated[order[0]] / math.log2(order.index(service) + 2)

    def quality(self, grants):
        return sum(self.value(*pair) for pair in grants)

    def fans(self, service, among=None):
        return [u for u in (self.ratings if among is None else among) if service in self.top(u)]

    def quota(self, service, active):
        return min(self.capacity[service], len(self.fans(service, active)))

    def share(self, service):
        chances = sum(self.attended[u] for u in self.fans(service))
        return Fraction(sum(self.granted[u, service] for u in self.fans(service)), chances or 1)

    def fairness(self, user):
        return sum(
            Fraction(self.granted[user, s], self.attended[user]) / self.share(s) - 1
            for s in self.top(user)
            if self.share(s)
        ) * Fraction(1)

    def variance(self):
        seen = [self.fairness(u) for u in self.ratings if self.attended[u]]
        return pvariance(seen) if seen else math.nan

    def after(self, active, grants):
        world = World(self.ratings, self.capacity, self.top_n)
        world.attended = self.attended + Counter(active)
        world.granted = self.granted + Counter(grants)
        world.recorded, world.mean_then = self.recorded.copy(), self.mean_then.copy()
        now = {user: world.fairness(user) for user in active}
        for user in active:
            world.recorded[user], world.mean_then[user] = now[user], mean(now.values())
        return world

    def allocations(self, active):
        """Every way to hand out the quotas."""
        per_service = [
            itertools.combinations([(u, s) for u in self.fans(s, active)], self.quota(s, active))
            for s in self.capacity
        ]
        return (sum(choice, ()) for choice in itertools.product(*per_service))

    def weighted(self, active, grants, weight, penalty):
        end = self.after(active, grants)
        fairness = {user: end.recorded[user] for user in active}
        price = {
            "squared": lambda f: f * f,
            "absolute": abs,
            "worst": lambda _: max(0, -min(fairness.values())),
        }[penalty]
        cost = sum(end.attended[user] * price(f) for user, f in fairness.items())
        return self.quality(grants) - weight * float(cost)

    def fast(self, active, dynamic):
        """Algorithm 1, with a sort before every grant. Returns the grants in order."""
        end = self.after(active, next(self.allocations(active)))  # any one fixes p and T
        priority = {user: Fraction(self.recorded[user]) for user in active}
        if dynamic and active:
            mean_now = mean(priority.values())
            priority = {u: p + mean_now - self.mean_then[u] for u, p in priority.items()}
        room, untried, grants = dict(self.capacity), {u: self.top(u) for u in active}, []
        while waiting := [user for user in active if untried[user]]:
            user = sorted(waiting, key=lambda u: (round(priority[u] * 10**9), u))[0]
            service = untried[user].pop(0)
            if room[service]:
                room[service] -= 1
                grants.append((user, service))
                priority[user] += 1 / (end.attended[user] * end.share(service))
        return grants

    def lists(self, active, grants, fill):
        """The lists of the round that has just been recorded."""
        lists = {u: [s for s in self.top(u) if (u, s) in grants] for u in active}
        room = Counter(self.capacity)
        room.subtract(service for _, service in grants)
        turns = sorted(active, key=lambda u: (round(self.recorded[u] * 10**9), u))
        for user in turns * (self.top_n if fill != "none" else 0):
            below = self.original(user)[self.top_n :]
            free = [s for s in below if s not in lists[user] and (room[s] > 0 or fill == "paper")]
            if free and len(lists[user]) < self.top_n:
                lists[user].append(free[0])
                room[free[0]] -= 1
        return {user: shown for user, shown in lists.items() if shown}
