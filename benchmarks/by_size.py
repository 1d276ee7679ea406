"""Time and memory of each method by size, as a Markdown table. Needs Linux.

Usage: python benchmarks/by_size.py
"""

from typing import Literal, TypeAlias

import pandas as pd
from timing import in_own_process, peak_gigabytes, skewed

import fastopt
from fastopt.simulation.method_table import MethodName

Timed: TypeAlias = MethodName | Literal["assign"]

SIZES = 1_000, 10_000, 100_000, 1_000_000
MOST_USERS: dict[Timed, int] = {
    "f-fast": 1_000_000,
    "planned": 100_000,
    "assured": 100_000,
    "fair-ilp": 1_000_000,
    "assign": 1_000_000,
}


def rounds_of(method: Timed, instance: fastopt.Instance) -> pd.DataFrame:
    if method == "assign":
        return fastopt.assign(instance, rounds=2, time_limit=None).rounds
    return fastopt.run(instance, method, rounds=2, keep_lists=False).rounds


def two_digits(seconds: float) -> str:
    """Two significant digits, with no exponent for hundreds of seconds."""
    rounded = float(f"{seconds:.2g}")
    return f"{rounded:g}"


def cell(method: Timed, users: int) -> str:
    """The seconds of the first round and of the second, and the peak of the whole process."""
    rounds_of(method, skewed(5000, seed=9))  # to warm up
    rounds = rounds_of(method, skewed(users))
    first, second = map(two_digits, rounds["seconds"])
    times = f"{first}, {second} s"
    if "status" in rounds and (rounds["status"] != "optimal").any():
        times += " (not proven)"
    return f"{times}; {peak_gigabytes():.1f} GB"


def main() -> None:
    print("| method |", " | ".join(f"{users:,} users" for users in SIZES), "|")
    for method, most_users in MOST_USERS.items():
        cells = [in_own_process(cell, method, users) for users in SIZES if users <= most_users]
        print(f"| `{method}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
