"""What went into a round, in a form that tells a retry from a clash of round ids.

Ledgers store these digests, so their recipe is part of the ledger format.
"""

import hashlib
import json
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastopt.assignment.wishes import Wishes
from fastopt.core.instance import Instance
from fastopt.core.settings import Settings
from fastopt.support.arrays import Bools

Inputs: TypeAlias = dict[str, object]
"""A round's options and the digests of its data, by name. Every value can be stored as JSON."""


def fingerprint(
    instance: Instance, active: Bools, method: str, seed: int, fill: str, settings: Settings
) -> Inputs:
    """The fingerprint of a round of lists.

    The solver and its controls are left out: they only change how an answer is found.
    """
    inputs = _data(instance, active) | {
        "method": method,
        "top_n": int(instance.top_n),
        "seed": int(seed),
        "fill": fill,
    }
    if method == "fair-ilp":
        inputs |= {"fairness_weight": float(settings.fairness_weight), "penalty": settings.penalty}
    return inputs


def fingerprint_of_places(wishes: Wishes, active: Bools, seed: int, settings: Settings) -> Inputs:
    """The fingerprint of a round of places. An option that is not in use is None."""
    pairs = wishes.pairs
    rules = wishes.rules
    fixed = wishes.fixed_among(active)
    terms = wishes.terms
    return _data(wishes.instance, active) | {
        "ties": _digest(wishes.choice[wishes.choice > 0]),
        "rules": _digest(rules.minimum, rules.clash, rules.pool, rules.pool_capacity),
        "places": _digest(wishes.places[active]),
        "fixed": _digest(pairs.user[fixed], pairs.service[fixed]),
        "method": "assign",
        "seed": int(seed),
        "fairness_weight": float(settings.fairness_weight),
        "barred": _digest(np.sort(terms.barred)) if len(terms.barred) else None,
        "weights": _digest(terms.weight[active]) if (terms.weight != 1).any() else None,
        "keep": None if terms.published is None else _digest_of_rows(terms.published),
        "anywhere": terms.anywhere or None,
        "even": terms.even or None,
    }


def _data(instance: Instance, active: Bools) -> Inputs:
    """The digests of the ratings, the capacities and the users who attend."""
    users = instance.user_ids
    services = instance.service_ids
    return {
        "ratings": _digest(users, services, instance.offsets, instance.service, instance.rating),
        "capacities": _digest(services, instance.capacity),
        "users": _digest(users[active]),
    }


def _digest_of_rows(table: pd.DataFrame) -> str:
    """A digest that does not depend on the order of the table's rows."""
    return _digest(np.array(sorted(table.to_numpy().tolist()), dtype=object))


def _digest(*arrays: NDArray[np.generic]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array.dtype == object:
            digest.update(json.dumps(array.tolist()).encode())
        else:
            digest.update(array.astype("<f8" if array.dtype.kind == "f" else "<i8").data)
    return digest.hexdigest()
