"""Capacities for reviewed services. Reviews hold none, so they are given or drawn."""

import numpy as np

from fastopt.generators.draws import Draws
from fastopt.inputs.capacities.seats import (
    Seats,
    check_seat_options,
    convert,
    is_positional,
    read_seats,
)
from fastopt.inputs.capacities.supply import cure_for_unlisted
from fastopt.inputs.tables.ids import tidied
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import listed
from fastopt.support.arrays import Ids, Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError
from fastopt.support.lookup import positions_in

# The range of the paper's synthetic sets. It gives none for Yelp.
FEWEST_DRAWN = 50
MOST_DRAWN = 100


class Seating:
    """The capacity options. They are checked at once, and applied when the services are known."""

    def __init__(
        self, capacities: object, capacity: int | None, default: int | None, reading: Reading
    ) -> None:
        if capacities is not None and capacity is not None:
            raise InputError("Give `capacities` or `capacity`, not both. See `default_capacity`.")
        if is_positional(capacities):
            raise InputError("The capacities need ids. Give a mapping from service to capacity.")
        check_seat_options(capacity, default)
        self._listed: Seats | None = None
        if capacities is not None:
            self._listed = read_seats(capacities, reading).with_default(default)
        self._default = default if capacity is None else capacity

    def capacities_of(self, services: Ids, seed: int) -> tuple[Ints, str]:
        """Each service's capacity, and where the figures came from."""
        if self._listed is not None:
            return self._looked_up(self._listed, services)
        if self._default is not None:
            return np.full(len(services), self._default), f"{self._default:,} for every service"
        drawn = Draws("capacities", seed).between(FEWEST_DRAWN, MOST_DRAWN, len(services))
        return drawn, f"made up, drawn from {FEWEST_DRAWN} to {MOST_DRAWN} with seed {seed}"

    def _looked_up(self, seats: Seats, services: Ids) -> tuple[Ints, str]:
        seated = tidied(seats.source, seats.services, "service", services)
        row = positions_in(seated.ids, services)
        missing = services[row < 0]
        if len(missing) and self._default is None:
            raise seats.source.fault(
                f"no capacity for {listed(missing)}.{cure_for_unlisted(missing, seats)}"
            )
        capacity = np.full(len(services), self._default or 0)
        converted = convert(seats.seats, np.nan_to_num(seats.rate, nan=1))
        capacity[row >= 0] = converted[row[row >= 0]]
        origin = "as listed"
        if len(missing):
            origin += f", and {self._default} for {counted(len(missing), 'unlisted service')}"
        return capacity, origin
