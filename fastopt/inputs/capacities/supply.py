"""Giving every rated service its capacity."""

from dataclasses import dataclass, replace

import numpy as np

from fastopt.inputs.capacities.seats import Seats, convert
from fastopt.inputs.list_order import taken
from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.ids import IdColumn, tidied
from fastopt.inputs.tables.lookalikes import near_matches
from fastopt.inputs.tables.table import listed
from fastopt.support.arrays import Bools, Floats, Ids, Ints
from fastopt.support.display import counted
from fastopt.support.lookup import positions_in


@dataclass(frozen=True)
class Supply:
    """The listed seats, and what stands in where the list is silent.

    `rate` overrides the listed conversion rates, and `default_rate` fills their gaps.
    """

    listed: Seats | None
    default_seats: int | None
    rate: float | None
    default_rate: float


def match_services(scores: Scores, supply: Supply) -> tuple[IdColumn, Ints]:
    """The pairs' services among all rated or listed ones, and the capacity of each of those."""
    rated, seats = _spelled_alike(scores, supply.listed)
    listed_ids = rated.ids[:0] if seats is None else seats.services.ids
    unlisted = positions_in(listed_ids, rated.ids) < 0
    if seats is not None and unlisted.any():
        if supply.default_seats is None:
            _refuse_wanted(scores, rated, unlisted, seats)
            unlisted[:] = False  # Nobody can get these, so they need no capacity.
        else:
            _note_default(rated.ids[unlisted], seats)
    ids = np.concatenate([listed_ids, rated.ids[unlisted]])
    counts = np.full(len(ids), supply.default_seats or 0, dtype=np.int64)
    if seats is not None:
        counts[: len(listed_ids)] = seats.seats.clip(min=0)  # A blank has seats by period alone.
    capacity = convert(counts, _conversion_rates(supply, seats, len(ids)))
    return IdColumn(ids, taken(positions_in(ids, rated.ids), rated.codes)), capacity


def _note_default(unlisted: Ids, seats: Seats) -> None:
    count = counted(len(unlisted), "unlisted service")
    alike = near_matches(unlisted, seats.services.ids)
    prefix = "warning: " if alike else ""
    seats.source.note(f"{prefix}`default_capacity` went to {count}: {listed(unlisted)}.{alike}")


def _conversion_rates(supply: Supply, seats: Seats | None, services: int) -> Floats:
    """The rate of each service. The listed services come first."""
    rates = np.full(services, supply.rate or supply.default_rate, dtype=np.float64)
    if seats is None:
        return rates
    own_rate = np.flatnonzero(~np.isnan(seats.rate))
    if supply.rate is None:
        rates[own_rate] = seats.rate[own_rate]
        if 0 < len(own_rate) < services:
            count = counted(services - len(own_rate), "service")
            seats.source.note(f"took a conversion rate of {supply.default_rate:g} for {count}.")
    elif len(own_rate):
        seats.source.note("`conversion_rate` replaced the conversion_rate column.")
    return rates


def _spelled_alike(scores: Scores, seats: Seats | None) -> tuple[IdColumn, Seats | None]:
    if seats is None:
        return tidied(scores.source, scores.services, "service"), None
    # Each side drops its float tails unless the other side keeps them.
    kept = seats.services
    if not seats.source.reading.verbatim_ids:
        kept = kept.without_float_tails()
    rated = tidied(scores.source, scores.services, "service", kept.ids)
    seated = tidied(seats.source, seats.services, "service", rated.ids)
    return rated, replace(seats, services=seated)


def cure_for_unlisted(missing: Ids, seats: Seats) -> str:
    if alike := near_matches(missing, seats.services.ids):
        return (
            f"{alike} If it is the same, spell it alike. If not, add it, or use `default_capacity`."
        )
    return " Add what is missing, or use `default_capacity`."


def _refuse_wanted(scores: Scores, rated: IdColumn, unlisted: Bools, seats: Seats) -> None:
    pairs = np.flatnonzero(unlisted[rated.codes])
    if len(pairs):
        missing = rated.ids[np.unique(rated.codes[pairs])]
        raise scores.source.fault(
            f"{seats.source.origin} has no capacity for the rated "
            f"{'service' if len(missing) == 1 else 'services'} {listed(missing)}."
            + cure_for_unlisted(missing, seats),
            *scores.rows(pairs[0]),
        )
