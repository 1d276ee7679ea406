"""Each method's worst cases, with the same effort for each.

Usage: python benchmarks/worst_cases.py FOLDER_FOR_THE_INSTANCES [METHOD]...
"""

import sys
from itertools import product
from pathlib import Path
from typing import cast

import fastopt
from fastopt.simulation.method_table import MethodName

METHODS: list[MethodName] = ["f-fast", "planned", "assured", "fair-ilp"]
STEPS = 2000  # a third of the default, as each step of fair-ilp takes 20 solves
MEASURES = {"avoidable_loss": ".1%", "variance": ".2g", "worst_lottery_ratio": ".2f"}


def main(folder: Path, methods: list[MethodName]) -> None:
    print(f"method | {' | '.join(MEASURES)} | and the same at 60% attendance")
    for method in methods or METHODS:
        cells: list[str] = [method]
        for attendance, (measure, spec) in product((None, 0.6), MEASURES.items()):
            found = fastopt.worst_case(
                method, measure, attendance=attendance, steps=STEPS, progress=True
            )
            fastopt.save(found.instance, folder / f"{method}-{measure}-{attendance or 1}")
            cells.append(format(found.value, spec))
        print(" | ".join(cells), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), cast(list[MethodName], sys.argv[2:]))
