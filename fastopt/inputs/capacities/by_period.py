"""Capacities that hold in one period alone, matched with the rounds of a timeline."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fastopt.core.by_round import ByRound, RoundCapacities
from fastopt.core.days import in_round, with_rounds
from fastopt.core.instance import Instance
from fastopt.inputs.capacities.seats import DatedSeats, Seats, convert
from fastopt.inputs.capacities.supply import Supply
from fastopt.inputs.tables.label_order import is_round_number
from fastopt.inputs.tables.table import listed, quoted
from fastopt.support.arrays import Floats, Ids, Ints
from fastopt.support.display import counted
from fastopt.support.lookup import positions_in


def with_capacities_by_round(
    instance: Instance, supply: Supply, service_ids: Ids, labels_of_arrivals: list[str] | None
) -> Instance:
    """The timeline in which the dated seats hold. `service_ids` begin with the listed ones."""
    seats = supply.listed
    if seats is None or seats.dated is None:
        return instance
    dated = seats.dated
    by_round = instance.by_round or ByRound(tuple(labels_of_arrivals or _own_labels(dated)))
    round = _rounds_of(seats, dated, by_round.labels)
    position = positions_in(instance.service_ids, service_ids[: len(seats.seats)])
    service = position[dated.service]
    capacity = convert(dated.seats, _rates(supply, seats, dated))

    order = np.lexsort((service, round))
    starts = np.searchsorted(round[order], np.arange(len(by_round.labels) + 1))
    capacities = tuple(
        RoundCapacities(service[order[start:end]], capacity[order[start:end]])
        for start, end in pairwise(starts)
    )
    timeline = with_rounds(instance, replace(by_round, capacities=capacities), instance.arrivals)
    if supply.default_seats is None:
        _refuse_gaps(timeline, seats, position[~dated.has_usual])
    return timeline


def _own_labels(dated: DatedSeats) -> list[str]:
    """The rounds, where only the capacities have any. Numbers count from 1, as in arrivals."""
    labels = dated.periods.labels
    if all(map(is_round_number, labels)):
        return [str(number) for number in range(1, int(labels[-1]) + 1)]
    return labels


def _rounds_of(seats: Seats, dated: DatedSeats, labels: tuple[str, ...]) -> Ints:
    """Per dated row: its round from 0, or -1 where no round has its period."""
    own = dated.periods.labels
    round_of_label = pd.Index(labels).get_indexer(pd.Index(own))
    strays = [label for label, round in zip(own, round_of_label, strict=True) if round < 0]
    if len(strays) == len(own):
        raise seats.source.fault(
            f"none of its periods, such as {quoted(own[0])}, is one of the rounds, such as "
            f"{quoted(labels[0])}. Spell them alike."
        )
    if strays:
        count = counted(len(strays), "period")
        seats.source.note(f"left out {count} in which nobody has a row: {listed(strays)}.")
    rounds: Ints = round_of_label[dated.periods.of_row]
    return rounds


def _rates(supply: Supply, seats: Seats, dated: DatedSeats) -> Floats:
    """Per dated row: the option's rate, or else its own, its service's, or the folder's."""
    if supply.rate is not None:
        return np.full(len(dated.seats), supply.rate)
    rates = np.where(np.isnan(dated.rate), seats.rate[dated.service], dated.rate)
    return np.where(np.isnan(rates), supply.default_rate, rates)


def _refuse_gaps(timeline: Instance, seats: Seats, without_usual: Ints) -> None:
    """Refuse a service that is rated in a round for which it has no capacity."""
    by_round = timeline.by_round
    assert by_round is not None
    assert by_round.capacities is not None
    if not len(without_usual):
        return
    for index, own in enumerate(by_round.capacities):
        rated = in_round(timeline, index + 1).service
        missing = np.setdiff1d(np.intersect1d(rated, without_usual), own.service)
        if len(missing):
            raise seats.source.fault(
                f"there is no capacity for {listed(timeline.service_ids[missing])} in the period "
                f"{quoted(by_round.labels[index])}. Add a row for it, or one with no period, or "
                "use `default_capacity`."
            )
