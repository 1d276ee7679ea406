"""The prices behind a record's bounds: for each model, a table of round, id and price.

The ids are users for `ceiling`, and otherwise services.
"""

import numpy as np
import pandas as pd

from fastopt.exact.priced_problem import PricedProblem
from fastopt.support.arrays import Floats
from fastopt.support.errors import InputError

COLUMNS = {"round": "int64", "id": "str", "price": "float64"}


def price_rows(round: int, problem: PricedProblem) -> pd.DataFrame:
    return pd.DataFrame({"round": round, "id": problem.priced_ids, "price": problem.prices()})


def prices_in(table: pd.DataFrame, round: int, problem: PricedProblem) -> Floats:
    rows = table[table["round"] == round]
    if list(rows["id"]) != list(problem.priced_ids) or not np.isfinite(rows["price"]).all():
        raise InputError(f"round {round} does not have one finite price for each id.")
    return rows["price"].to_numpy()
