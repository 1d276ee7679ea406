"""How the model of a round of `assign` shows itself: its formulas, and whom its rows are about."""

import pandas as pd

from fastopt.assignment.drawn import DrawnRound
from fastopt.exact.violations import Violation, violations_in
from fastopt.support.arrays import Floats, sum_by
from fastopt.support.display import Formula

_OF_AIMS = {
    "filled": Formula("sum_ij x_ij >= P", "as many places as the rules allow"),
    "kept": Formula("sum_ij x_ij >= Q", "of the published places: as many as can then be kept"),
    "listed": Formula("sum_ij x_ij >= R", "of the places wished for: as many as can then be had"),
    "evenness": Formula("sum_i k_i^2 / K_i <= S", "user i's k places are as even as can then be"),
}


def maths_of(drawn: DrawnRound) -> list[Formula]:
    """The formulas of the model, without those of rules that the round does not have."""
    rules = drawn.round.wishes.rules
    pools, _, _ = rules.pools
    maths = [
        Formula("max sum_ij a_i v_ij x_ij", "satisfaction, with a higher for those who lack it"),
        *(_OF_AIMS[aim.name] for aim in drawn.aims),
        Formula("sum_j x_ij <= K_i", "each user has at most their places"),
        Formula("sum_i x_ij <= c_j", "no service goes beyond its capacity"),
    ]
    if (rules.minimum > 1).any():
        maths.append(
            Formula("m_j y_j <= sum_i x_ij <= c_j y_j", "a service has its minimum, or nobody")
        )
    if any(rules.labels):
        maths.append(Formula("sum_j x_ij <= 1", "among the services of one clash label"))
    if len(pools):
        maths.append(Formula("sum_ij x_ij <= C", "among the services of one pool"))
    maths.append(Formula("x_ij = 0 or 1", "whether user i gets service j, worth v to them"))
    return maths


def indexes_of(drawn: DrawnRound) -> dict[str, pd.DataFrame]:
    """For each family of rows or variables of the model: the ids that its members are about."""
    wishes = drawn.round.wishes
    pairs = drawn.pairs
    pools, _, _ = wishes.rules.pools
    clashing = wishes.pairs.user_ids[wishes.clashes.user]
    return {
        **dict.fromkeys(["places", "takes_steps"], pd.DataFrame({"user": pairs.user_ids})),
        **dict.fromkeys(["open", "minimum"], pd.DataFrame({"service": pairs.service_ids})),
        "clash": pd.DataFrame({"user": clashing, "label": wishes.clashes.label}),
        "pool": pd.DataFrame({"pool": pools}),
    }


def violations_of(drawn: DrawnRound, grants: Floats) -> list[Violation]:
    """Of the rules beyond the capacities, under the names that they have in the model."""
    pairs = drawn.pairs
    rules = drawn.rules
    indexes = indexes_of(drawn)
    clashes = (indexes["clash"]["user"] + "," + indexes["clash"]["label"]).to_numpy(object)
    pools = indexes["pool"]["pool"].to_numpy(object)
    fixed = (
        pairs.user_ids[pairs.user[rules.fixed]]
        + ","
        + pairs.service_ids[pairs.service[rules.fixed]]
    )
    taken = sum_by(pairs.service, grants, pairs.n_services)
    in_clash = sum_by(rules.clash_group, grants[rules.clash_pair], len(clashes))
    in_pool = sum_by(rules.pool[rules.pool >= 0], taken[rules.pool >= 0], len(pools))
    return [
        *violations_in("places", pairs.user_ids, drawn.places_of(grants), "<=", rules.places),
        *violations_in("minimum", pairs.service_ids, taken, ">=", rules.minimum * (taken > 0)),
        *violations_in("clash", clashes, in_clash, "<=", 1),
        *violations_in("pool", pools, in_pool, "<=", rules.pool_capacity),
        *violations_in("fixed", fixed, grants[rules.fixed], "==", 1),
    ]
