"""An instance's record.json: its size, its checksum and its best-known values.

The checksum is a SHA-256 of the loaded data, so row order and line endings do not affect it. Beside
the record lie two tables for each model, gzipped if long:

- `best-MODEL.csv`: round, user, service and grant. A grant is 1, a share of the rounds in
  `ceiling`, or a count of rounds in `horizon`.
- `prices-MODEL.csv`: round, id and price. The ids are users in `ceiling`, and otherwise services.
  Records of format 1 have none, and are checked without.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from fastopt.core.proof import Status
from fastopt.support.errors import InputError, check_choice, check_number

FORMAT_VERSION = 2
RECORD = "record.json"


@dataclass(frozen=True)
class BestKnown:
    """One solve of one model. The optimum lies between `objective` and `bound`."""

    model: str
    round: int
    status: str
    objective: float
    bound: float
    solver: str
    route: str | None = None

    def __post_init__(self) -> None:
        check_choice("status", self.status, [Status.OPTIMAL, Status.FEASIBLE])
        for name in ("objective", "bound"):
            check_number(name, getattr(self, name), at_least=float("-inf"))


@dataclass(frozen=True)
class Record:
    origin: str
    checksum: str
    users: int
    services: int
    top_n: int
    arrival_rounds: int | None
    """None for a fixed user set."""
    best_known: list[BestKnown]
    format_version: int = FORMAT_VERSION
    """Format 1 has no prices and no routes and, where attendance varies, only single rounds."""

    def mean_of(self, model: str) -> tuple[float, float | None] | None:
        """The model's mean objective per round and, unless that is proven, its mean bound."""
        rounds = [best for best in self.best_known if best.model == model]
        if not rounds:
            return None
        objective = sum(best.objective for best in rounds) / len(rounds)
        if all(best.status == Status.OPTIMAL for best in rounds):
            return objective, None
        return objective, sum(best.bound for best in rounds) / len(rounds)


def write_record(record: Record, folder: Path) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | asdict(record), indent=2)
    (folder / RECORD).write_text(text + "\n", encoding="utf-8")


def read_record(folder: Path) -> Record:
    path = folder / RECORD
    try:
        fields = json.loads(path.read_bytes())
        version = fields["format_version"]
        if version in range(1, FORMAT_VERSION + 1):
            fields["best_known"] = [BestKnown(**best) for best in fields["best_known"]]
            return Record(**fields)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Rebuild the record.") from None
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore or rebuild it.") from None
    raise InputError(
        f"{path} has format_version {version}, and this release reads 1 to {FORMAT_VERSION}. "
        "Upgrade fastopt."
    )
