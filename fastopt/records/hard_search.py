"""The search behind the family `hard`. Run it with `python -m fastopt.records.hard_search`."""

from fastopt.analysis.comparison import compare
from fastopt.generators.hard import contender
from fastopt.support.progress import track

CONTENDERS = 2000
SHORTLIST = 30
MEMBERS = 10
ROUNDS = 20


def matched_gap(number: int) -> float:
    """The proven matched gap of F-FAST on one contender."""
    comparison = compare(
        contender(number), "f-fast", rounds=ROUNDS, fill="none", matched_gap=True, time_limit=None
    )
    row = comparison.table.iloc[0]
    return float(row["matched_gap"]) if row["matched_status"] == "optimal" else 0.0


def search(contenders: int = CONTENDERS, shortlist: int = SHORTLIST) -> dict[int, float]:
    """The shortlisted contenders with their matched gaps, hardest first."""
    screened = track(range(contenders), "screening", contenders, show=True)
    loss = [_avoidable_loss(number) for number in screened]
    promising = sorted(range(contenders), key=lambda number: -loss[number])[:shortlist]
    proving = track(promising, "proving", len(promising), show=True)
    gaps = {number: matched_gap(number) for number in proving}
    return dict(sorted(gaps.items(), key=lambda item: -item[1]))


def _avoidable_loss(number: int) -> float:
    """The distance to the ceiling, which is near the matched gap and far quicker to find."""
    comparison = compare(contender(number), "f-fast", rounds=ROUNDS, fill="none")
    return float(comparison.table["avoidable_loss"].iloc[0])


if __name__ == "__main__":
    for number, gap in list(search().items())[:MEMBERS]:
        print(f"contender {number}: matched gap {gap:.2%}")
