"""The figures by which methods can be ranked, and which way each is better."""

from typing import NamedTuple

from fastopt.support.errors import check_choice


class Measure(NamedTuple):
    name: str
    format: str
    is_higher_better: bool = False
    noise: float = 1e-12
    """Two values that lie this near each other may differ by rounding alone."""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def direction(self) -> str:
        return f"{'higher' if self.is_higher_better else 'lower'} is better"

    @property
    def sign(self) -> int:
        """Times a value, it gives how bad that is."""
        return -1 if self.is_higher_better else 1

    @property
    def option(self) -> str | None:
        """That of `compare` and `bench` without which there is no such column."""
        if self.name in ("avoidable_loss", "price_of_fairness"):
            return "ceiling"
        return next((x for x in ("matched_gap", "objective_gap") if self.name.startswith(x)), None)


# Shares are rounded to nine decimals, and a comparison of two differences involves four.
_NOISE_OF_SHARES = 2e-9
_SHARES = (
    "avoidable_loss",
    "quality_gap",
    "price_of_fairness",
    "matched_gap",
    "matched_gap_bound",
    "objective_gap",
    "objective_gap_found",
)
_ALL = (
    *(Measure(name, "z.2%", noise=_NOISE_OF_SHARES) for name in _SHARES),
    Measure("variance", ".3g", noise=1e-18),
    Measure("gini", ".3f"),
    Measure("short_lists", ",.1f"),
    Measure("overbooked", ",.1f"),
    Measure("seconds", ".3g"),
    *(Measure(name, "z,.2f", True) for name in ("quality", "objective", "bound")),
    *(Measure(name, "z.3f", True) for name in ("worst_fairness", "worst_lottery_ratio")),
)
_MEASURES = {measure.name: measure for measure in _ALL}


def measure_named(name: str) -> Measure:
    check_choice("measure", name, _MEASURES)
    return _MEASURES[name]
