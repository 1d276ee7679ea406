"""Time and memory of each method by size, as a Markdown table. Needs Linux.

Usage: python benchmarks/by_size.py
"""

from typing import Any

from timing import in_own_process, peak_gigabytes, skewed

import fastopt

SIZES = 1_000, 10_000, 100_000, 1_000_000
LARGEST = {"f-fast": 4, "planned": 3, "assured": 3, "fair-ilp": 4, "assign": 4}


def rounds_of(method: Any, instance: fastopt.Instance) -> Any:
    if method == "assign":
        return fastopt.assign(instance, rounds=2, time_limit=None).rounds
    return fastopt.run(instance, method, rounds=2, keep_lists=False).rounds


def cell(method: str, users: int) -> str:
    """The seconds of the first round and of the second, and the peak of the whole process."""
    rounds_of(method, skewed(5000, seed=9))
    rounds = rounds_of(method, skewed(users))
    first, second = (f"{float(f'{seconds:.2g}'):g}" for seconds in rounds["seconds"])
    is_open = "status" in rounds and (rounds["status"] != "optimal").any()
    return f"{first}, {second} s{' (not proven)' * bool(is_open)}; {peak_gigabytes():.1f} GB"


def main() -> None:
    print("| method |", " | ".join(f"{users:,} users" for users in SIZES), "|")
    for method, count in LARGEST.items():
        cells = [in_own_process(cell, method, users) for users in SIZES[:count]]
        print(f"| `{method}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
