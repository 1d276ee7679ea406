"""How closely solves keep to their time limit. Usage: python benchmarks/time_limits.py"""

from functools import partial

from timing import print_ratio, seconds_of

import fastopt
from fastopt.analysis.model_table import ModelName
from fastopt.core.options import ModelOptions

SOLVES: list[tuple[ModelName, ModelOptions]] = [
    ("ilp", {}),
    ("fair-ilp", {"form": "subsets"}),
    ("fair-ilp", {"penalty": "worst"}),
    ("ceiling", {}),
    ("whole-list", {}),
    ("horizon", {}),
    ("horizon", {"max_variance": 0.01}),
    ("horizon", {"solver": "cpsat"}),
]


def main() -> None:
    for name in ("synthetic-2", "synthetic-phoenix"):
        instance = fastopt.load(name)
        for model, options in SOLVES:
            solve = partial(fastopt.solve, instance, model, **options)
            solve(time_limit=1)  # compiles and imports
            for limit in (1, 5):
                what = " ".join([name, model, *map(str, options.values()), "/ its limit"])
                print_ratio(what, seconds_of(partial(solve, time_limit=limit)), limit, at_most=1.25)


if __name__ == "__main__":
    main()
