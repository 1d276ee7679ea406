"""How near `planned` and F-FAST come to the ceiling, over 50 rounds.

Usage: python benchmarks/quality.py [FOLDER_OF_PUBLIC_DATA]
"""

from timing import public_data

import fastopt

BUILT_IN = ("lunch-hour", *(f"synthetic-{name}" for name in (1, 2, 3, 4, "phoenix")))


def fixed_cells(instance: fastopt.Instance) -> list[str]:
    fast, planned = fastopt.compare(instance, "f-fast,planned").table.to_dict("records")
    return [
        f"{fast['price_of_fairness']:z.2%}",
        f"{fast['avoidable_loss']:z.2%}",
        f"{planned['avoidable_loss']:z.2%}",
        f"{planned['variance'] / fast['variance']:.2f}",
    ]


def dynamic_cells(instance: fastopt.Instance) -> list[str]:
    table = fastopt.compare(instance, "d-fast,planned", attendance=0.6).table
    losses = ["", ""]
    if "avoidable_loss" in table:  # The largest sets get no ceiling in hindsight unasked.
        losses = [f"{loss:z.2%}" for loss in table["avoidable_loss"]]
    return [*losses, f"{table['variance'][1] / table['variance'][0]:.2f}"]  # planned / d-fast


def main() -> None:
    print("instance | price of fairness | avoidable: f-fast | planned | variance, planned / f-fast")
    print("  and at 60% attendance | avoidable: d-fast | planned | variance, planned / d-fast")
    for instance in [*map(fastopt.load, BUILT_IN), *public_data()]:
        print(
            " | ".join([instance.name, *fixed_cells(instance), *dynamic_cells(instance)]),
            flush=True,
        )


if __name__ == "__main__":
    main()
