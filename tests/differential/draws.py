"""Seeded draws of small worlds, of what happens to them, and of the options of a solve."""

import math
from dataclasses import replace
from fractions import Fraction

from tests.helpers.cases import SERVICES, USERS
from tests.helpers.literal import World
from tests.helpers.optima import Rule, Sum
from tests.helpers.places import School

WEIGHTS = [0, 1e-7, 1e-3, 0.05, 0.3, 1, 1, 20, 1e6]
RATINGS = [0, 1, 2, 2, 3, 5, 4.999, 0.01]
CAPACITIES = [0, 1, 1, 1, 2, 2, 3, 9]
AMPLE = 30  # seconds, so that a fault cannot hang the test


def some(rng, items, chance):
    return [item for item in items if rng.random() < chance]


def tastes(rng, services):
    return {service: rng.choice(RATINGS) for service in services} | {rng.choice(services): 2}


def small_world(rng, users=5, services=3):
    services = rng.sample(SERVICES, rng.randint(services - 1, services))
    ratings = {u: tastes(rng, services) for u in rng.sample(USERS, rng.randint(users - 3, users))}
    return World(ratings, {s: rng.choice(CAPACITIES) for s in services}, rng.choice([1, 2, 2, 3]))


def even_world(rng):
    """More users, all services contested, and a number of rounds that can be perfectly fair."""
    while True:
        services = SERVICES[:3]
        ratings = {
            f"u{user}": {s: rng.choice([0, 0.5, 1, 1]) for s in services} | {services[user % 3]: 1}
            for user in range(rng.randint(7, 10))
        }
        demand = {s: sum(rated[s] > 0 for rated in ratings.values()) for s in services}
        capacity = {s: rng.randint(1, demand[s] - 1) for s in services}
        rounds = math.lcm(*(demand[s] // math.gcd(demand[s], capacity[s]) for s in services))
        if rounds <= 28:
            return World(ratings, capacity, top_n=3), rounds


def arrivals_of(rng, world):
    """Two or three rounds, one of which may be empty."""
    rounds = [some(rng, world.ratings, 0.75) for _ in range(rng.randint(1, 2))]
    return [*rounds, rng.sample(list(world.ratings), max(len(world.ratings) - 1, 1))]


def next_day(rng, world):
    """Services close, reopen, go and come; so do users; and tastes and N change."""
    capacity = dict(world.capacity)
    for service in some(rng, capacity, 0.3):
        capacity[service] = rng.choice([0, 0, *CAPACITIES] if capacity[service] else [1, 2])
    if rng.random() < 0.15:
        del capacity[rng.choice(list(capacity))]
        capacity[rng.choice([s for s in SERVICES if s not in capacity])] = rng.choice(CAPACITIES)
    services, users = list(capacity), list(world.ratings)
    if rng.random() < 0.3:
        users = list(dict.fromkeys([*users[-4:], rng.choice(USERS)]))
    ratings = {}
    for user in users:
        rated = {s: r for s, r in world.ratings.get(user, {}).items() if s in capacity}
        ratings[user] = (
            rated if any(rated.values()) and rng.random() < 0.8 else tastes(rng, services)
        )
    top_n = rng.randint(1, 3) if rng.random() < 0.2 else world.top_n
    return replace(world, ratings=ratings, capacity=capacity, top_n=top_n)


def rules_for(rng, world, most=1):
    """Mostly none. `most` is how often one pair can be granted."""
    rules = []
    for _ in range(rng.choice([0, 0, 0, 0, 1, 2])):
        users, services = some(rng, world.ratings, 0.6), some(rng, world.capacity, 0.6)
        limit = rng.randint(0, 2 * most)
        limits = rng.choice([(None, limit), (None, limit), (limit, None), (limit, limit)])
        rules.append(Rule(users, services, *limits))
    return rules


def small_school(rng, users=4):
    """Each kind of rule is there about half of the time."""
    world = small_world(rng, users, services=4)
    services, ratings = list(world.capacity), world.ratings
    if rng.random() < 0.3:
        ratings = {user: rng.sample(services, rng.randint(1, 3)) for user in ratings}
    places = {user: rng.choice([1, 1, 2, 2, 3]) for user in ratings}
    school = School(ratings, world.capacity, places)
    if rng.random() < 0.5:
        school.minimum = {service: rng.randint(1, 3) for service in some(rng, services, 0.6)}
    if rng.random() < 0.5:
        school.labels = {s: some(rng, ["mon", "tue", "wed"], 0.35) for s in services}
    if rng.random() < 0.5:
        school.pools = {"lab": (services[:2], rng.randint(0, 3)), "Ms X": (services[3:], 1)}
    if rng.random() < 0.4:
        school.fixed = [
            (rng.choice([*ratings]), rng.choice(services)) for _ in range(rng.randint(1, 2))
        ]
    return school


def school_with_options(rng):
    """Small enough to enumerate with every pair, and each option there about half of the time."""
    school = small_school(rng, users=4)
    if rng.random() < 0.4:
        school.minimum, school.labels, school.pools = {}, {}, {}
    school.anywhere, school.even = rng.random() < 0.5, rng.random() < 0.4
    users, services = list(school.ratings), list(school.capacity)
    if len(users) == 4:
        school.places = {user: min(places, 2) for user, places in school.places.items()}
    elif school.anywhere:
        school.ratings["new"], school.places["new"] = {}, rng.randint(1, 2)
    if rng.random() < 0.4:  # many ties
        school.ratings = {
            u: dict.fromkeys(some(rng, own, 0.7) or own, 1) for u, own in school.ratings.items()
        }
    pairs = [(user, service) for user in users for service in services]
    if rng.random() < 0.5:
        school.barred = [pair for pair in some(rng, pairs, 0.25) if pair not in school.fixed]
    if rng.random() < 0.5:
        school.published = [*some(rng, pairs, 0.35), ("gone", services[0]), (users[0], "shut")]
    if rng.random() < 0.4:
        school.weight = {user: rng.choice([2, 3, Fraction(1, 2)]) for user in some(rng, users, 0.6)}
    return school


def sums_for(rng, world, active):
    """Floors near what some allocation reaches, so that most bind and a few cannot be met."""
    reached, sums = rng.choice(list(world.allocations(active))), []
    for _ in range(rng.randint(1, 5)):
        users = [rng.choice(active)] if rng.random() < 0.5 else active
        pairs = some(rng, [(u, s) for u in users for s in world.top(u)], 0.7)
        choices = rng.choice([[1], [-1], [1, -1, 2], [0.3, 1.7, -0.45, 1000.5]])
        amounts = {pair: rng.choice(choices) for pair in pairs}
        met = float(Sum(amounts, 0).total(reached))
        sums.append(Sum(amounts, met + rng.choice([0, 0, 0, 0, -0.5, 0.25])))
    return sums


def controlling(rng):
    """Mostly none."""
    controls = {"gap": 0.05, "start": rng.choice(["f-fast", "random"]), "threads": 2, "check": True}
    return dict(some(rng, controls.items(), 0.2))


def solving(rng, solver):
    """Options for any model. A solve that is cut short may claim less, but nothing false."""
    limit = rng.choice([1e-9, 0.002, 0.02]) if rng.random() < 0.1 else AMPLE
    return {"solver": solver, "time_limit": limit, "fill": rng.choice(["spare", "paper", "none"])}


def weighing(rng, solver, rules):
    """Options for `fair-ilp`, with `--solver pricing` at times where it applies."""
    penalty = rng.choice(["squared", "squared", "absolute", "worst"])
    forms = ["auto", "compact"] if penalty == "worst" else ["auto", "compact", "subsets"]
    options = {"penalty": penalty, "fairness_weight": rng.choice(WEIGHTS)}
    if solver != "auto":
        return options | {"form": rng.choice(forms)}
    is_priced = penalty != "worst" and not rules and rng.random() < 0.2
    return options | ({"solver": "pricing"} if is_priced else {})
