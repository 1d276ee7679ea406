"""The README's table. `python -m fastopt.records.headline` prints it."""

from fastopt.analysis.comparison import compare
from fastopt.records.listing import markdown, real_records
from fastopt.simulation.method_table import MethodName
from fastopt.support.display import above_ceiling_note
from fastopt.support.errors import FastoptError
from fastopt.support.progress import track

_METHODS: tuple[MethodName, ...] = ("f-fast", "planned", "assured")
_FIGURES = (
    ("avoidable_loss", "avoidable loss", "z.2%"),
    ("worst_lottery_ratio", "worst ratio", ".2f"),
)


def headline() -> str:
    names = sorted(real_records())
    rows = []
    losses = []
    for name in track(names, "instances", len(names), show=True):
        table = compare(name, _METHODS).table.set_index("method")
        row = {"instance": name, "price of fairness": f"{table['price_of_fairness'].iloc[0]:.2%}"}
        for column, title, spec in _FIGURES:
            for method in _METHODS:
                row[f"{title}, `{method}`"] = format(table[column][method], spec)
        rows.append(row)
        for method in _METHODS:
            losses.append((f"`{method}` on {name}", table["avoidable_loss"][method]))
    text = markdown(rows)
    ceiling_note = above_ceiling_note(losses)
    if ceiling_note:
        text += f"\n{ceiling_note}\n"
    return text


if __name__ == "__main__":
    try:
        print(headline(), end="")
    except FastoptError as error:
        raise SystemExit(str(error)) from None
