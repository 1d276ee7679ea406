"""How near `planned` and F-FAST come to the ceiling, over 50 rounds.

Usage: python benchmarks/quality.py [FOLDER_OF_PUBLIC_DATA]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import fastopt

BUILT_IN = ("lunch-hour", *(f"synthetic-{name}" for name in (1, 2, 3, 4, "phoenix")))


def instances(public: Path | None) -> Iterator[fastopt.Instance]:
    yield from map(fastopt.load, BUILT_IN)
    if public is not None:
        yield fastopt.load(public / "umass-courses")
        wpi = public / "wpi-projects"
        ratings, capacities = wpi / "student_preference.csv", wpi / "project_capacity.csv"
        yield fastopt.load(ratings=ratings, capacities=capacities, top_n=3)


def main() -> None:
    print("instance | price of fairness | avoidable: f-fast | planned | variance, planned / f-fast")
    print("  and at 60% attendance | quality lost: d-fast | planned | variance, planned / d-fast")
    for instance in instances(Path(sys.argv[1]) if len(sys.argv) > 1 else None):
        fast, planned = fastopt.compare(instance, "f-fast,planned").table.to_dict("records")
        losses = fast["price_of_fairness"], fast["avoidable_loss"], planned["avoidable_loss"]
        cells = [*(f"{x:z.2%}" for x in losses), f"{planned['variance'] / fast['variance']:.2f}"]
        dynamic = fastopt.compare(instance, "d-fast,planned", attendance=0.6).table
        cells += [f"{x:z.2%}" for x in dynamic["quality_gap"]]
        cells.append(f"{dynamic['variance'][1] / dynamic['variance'][0]:.2f}")
        print(" | ".join([instance.name, *cells]), flush=True)


if __name__ == "__main__":
    main()
