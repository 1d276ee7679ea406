"""Time `fastopt.load` beside `pandas.read_csv(engine="pyarrow")` on the same ratings file.

Usage: python benchmarks/loading.py [--users N] [--candidates K] [--text-ids]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import print_ratio, side_by_side

import fastopt
from fastopt.output import write_table

SERVICES = 10_007  # A prime, so that any stride through the services repeats none.


def make_ratings(users: int, candidates: int, text_ids: bool) -> pd.DataFrame:
    """Rows user by user and best first, as a recommender exports them."""
    rng = np.random.default_rng(0)
    first, stride = rng.integers(1, SERVICES, size=(2, users, 1))
    service = ((first + stride * np.arange(candidates)) % SERVICES).ravel()
    user = np.repeat(np.arange(users), candidates)
    rating = -np.sort(-rng.uniform(1, 5, (users, candidates)).round(6)).ravel()
    ratings = pd.DataFrame({"user": user, "service": service, "rating": rating})
    if text_ids:
        for column, count in (("user", users), ("service", SERVICES)):
            ids = pd.Index([rng.bytes(11).hex() for _ in range(count)])
            ratings[column] = pd.Categorical.from_codes(ratings[column], ids)
    return ratings


def report(order: str, path: Path) -> None:
    parse = partial(pd.read_csv, path, engine="pyarrow")
    load = partial(fastopt.load, ratings=path, capacity=100)
    print_ratio(f"load / read_csv, {order}", *side_by_side(load, parse), at_most=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=500_000)
    parser.add_argument("--candidates", type=int, default=20)
    parser.add_argument("--text-ids", action="store_true", help="22 characters, like Yelp's")
    options = parser.parse_args()
    ratings = make_ratings(options.users, options.candidates, options.text_ids)
    print(f"{len(ratings):,} ratings of {options.users:,} users")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ratings.csv")
        write_table(ratings, path)
        report("grouped", path)
        write_table(ratings.sample(frac=1, random_state=0), path)
        report("shuffled", path)


if __name__ == "__main__":
    main()
