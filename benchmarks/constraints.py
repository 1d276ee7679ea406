"""`fair-ilp` under `require` constraints: by pricing, beside no constraints and the whole model.

Most limits are taken from the lists of a lottery, so that all can be met and the optimum moves.
Usage: python benchmarks/constraints.py [--skip-whole]
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np
from timing import print_ratio

import fastopt

GROUPS = 20
Rules = Callable[[fastopt.Model], None]


def rules_for(instance: fastopt.Instance) -> Iterator[tuple[str, Rules]]:
    lottery = fastopt.run(instance, "random", rounds=1).pairs
    lottery["group"] = np.searchsorted(instance.user_ids, lottery["user"]) % GROUPS
    lottery["quality"] = lottery["value"] * lottery["granted"]
    groups = [(list(own["user"].unique()), own) for _, own in lottery.groupby("group")]
    popular = list(lottery["service"].value_counts().index[:5])
    grants = lottery.groupby("user")["granted"].sum().to_dict()
    quality = lottery.groupby("user")["quality"].sum().to_dict()
    usual = fastopt.run(instance, "fair-ilp", rounds=1).users.set_index("user")["quality"]

    def never_binding(model: fastopt.Model) -> None:
        model.require_grants(at_least=1)

    def reserved_seats(model: fastopt.Model) -> None:
        some = lottery[lottery["group"] < GROUPS // 4]
        users = list(some["user"].unique())
        seats = some.groupby("service")["granted"].sum()
        for service in lottery["service"].value_counts().index[:GROUPS]:
            model.require_grants(users, service, at_least=int(seats[service]))

    def group_seats(model: fastopt.Model) -> None:
        for users, own in groups:
            seats = int(own.loc[own["service"].isin(popular), "granted"].sum())
            model.require_grants(users, popular, at_least=seats)

    def group_grants(model: fastopt.Model) -> None:
        for users, own in groups:
            model.require_grants(users, at_least=int(own["granted"].sum()))

    def group_quality(model: fastopt.Model) -> None:
        """A lottery's quality binds nobody here, so every fourth group asks for 2% more."""
        for number, (users, _) in enumerate(groups):
            factor = 1.02 if number % 4 == 0 else 0.9
            model.require_quality(users, at_least=usual[users].sum() * factor)

    def user_grants(model: fastopt.Model) -> None:
        for user, count in grants.items():
            model.require_grants(str(user), at_least=min(count, 3))

    def user_quality(model: fastopt.Model) -> None:
        for user, amount in quality.items():
            model.require_quality(str(user), at_least=0.7 * amount)

    yield "one that never binds", never_binding
    yield f"seats reserved at {GROUPS} services", reserved_seats
    yield f"{GROUPS} groups' seats at 5 services", group_seats
    yield f"{GROUPS} groups' grants", group_grants
    yield f"{GROUPS} groups' quality", group_quality
    yield "each user's grants", user_grants
    yield "each user's quality", user_quality


def describe(solution: fastopt.Solution) -> str:
    return (
        f"{solution.status}, {solution.objective} to {solution.bound} in {solution.seconds:.1f} s"
    )


def main() -> None:
    fastopt.solve(
        "lunch-hour", "fair-ilp", constraints=lambda m: m.require_grants("ada", at_least=3)
    )
    for name in ("synthetic-4", "synthetic-phoenix"):
        instance = fastopt.load(name)
        free = fastopt.solve(instance, "fair-ilp")
        print(f"{name}, no constraints: {describe(free)}")
        for what, rules in rules_for(instance):
            priced = fastopt.solve(instance, "fair-ilp", constraints=rules)
            allowed = max(5 * free.seconds, 5)
            print_ratio(f"  {what} / time allowed", priced.seconds, allowed, at_most=1)
            print(f"    by pricing: {describe(priced)}")
            if "--skip-whole" not in sys.argv:
                whole = fastopt.solve(instance, "fair-ilp", constraints=rules, form="subsets")
                print(f"    whole model: {describe(whole)}", flush=True)


if __name__ == "__main__":
    main()
