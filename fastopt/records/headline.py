"""The README's table. `python -m fastopt.records.headline` prints it."""

import pandas as pd

from fastopt.analysis.comparison import compare
from fastopt.records.listing import markdown, real_records
from fastopt.simulation.method_table import MethodName
from fastopt.support.errors import FastoptError
from fastopt.support.progress import track

_METHODS: tuple[MethodName, ...] = ("f-fast", "planned", "assured", "virtual-queue")


def _cell(figures: "pd.Series[float]") -> str:
    loss = f"{figures['avoidable_loss']:z.2%}"
    return f"{loss}, {figures['variance']:.2g}, {figures['worst_lottery_ratio']:.2f}"


def headline() -> str:
    """The instances that repeat come first, and then the timelines."""
    records = real_records()
    names = sorted(records, key=lambda name: (records[name].arrival_rounds is not None, name))
    rows = []
    above_ceiling: dict[object, list[str]] = {}
    for name in track(names, "instances", len(names), show=True):
        table = compare(name, _METHODS).table.set_index("method")
        rounds = records[name].arrival_rounds
        row = {
            "instance": name,
            "rounds": "50 alike" if rounds is None else f"{rounds} real",
            "price of fairness": f"{table['price_of_fairness'].iloc[0]:.2%}",
        }
        for method, figures in table.iterrows():
            row[f"`{method}`"] = _cell(figures)
            if figures["avoidable_loss"] < 0:
                above_ceiling.setdefault(method, []).append(name)
        rows.append(row)
    text = markdown(rows)
    if above_ceiling:
        places = (f"`{method}` on {', '.join(own)}" for method, own in above_ceiling.items())
        text += f"\nAbove the ceiling by being unfair: {'; '.join(places)}.\n"
    return text


if __name__ == "__main__":
    try:
        print(headline(), end="")
    except FastoptError as error:
        raise SystemExit(str(error)) from None
