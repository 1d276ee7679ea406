"""The ceiling as a flow: the shares of highest quality at which everybody's fairness is 0."""

import math
from functools import cached_property

import numpy as np

from fastopt.algorithms.min_cost_flow import Network
from fastopt.algorithms.transport import Transport, best_transport
from fastopt.core.pairs import Pairs
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline

# Flow is counted in these fractions of a fair share.
_UNITS = 2**36


class FairShares:
    """The optimal long-run shares of `pairs`, for users who all attend every round.

    With `z = share / p`, each user spreads one unit for each of their contested services over
    those services, and each service takes in one unit for each user who wants it.
    """

    debt = 0.0

    def __init__(self, pairs: Pairs, capacity: Ints) -> None:
        self.pairs = pairs
        self.quota: Ints = np.minimum(capacity, pairs.demand)
        self.even_share = pairs.even_share(self.quota)
        self.contested = (self.even_share > 0) & (self.even_share < 1)
        self._solved: Transport | None = None

    @cached_property
    def network(self) -> Network:
        pairs = self.pairs
        contested = self.contested
        user = pairs.user[contested]
        even_share = self.even_share[contested]
        service_node = pairs.service[contested] + pairs.n_users
        nodes = pairs.n_users + pairs.n_services
        supply = np.bincount(user, minlength=nodes) - np.bincount(service_node, minlength=nodes)
        # A user cannot send more than their supply. One more keeps the price off that limit.
        most = np.ceil(np.minimum(1 / even_share, supply[user] + 1) * _UNITS).astype(np.int64)
        gain = pairs.value[contested] * even_share
        return Network.of_gains(user, service_node, most, gain, supply * _UNITS)

    def solve_within(self, deadline: Deadline) -> Transport:
        """The first call decides. If its time runs out, the plan is to share evenly."""
        if self._solved is None:
            self._solved = best_transport(self.network, self.pairs.n_users, _UNITS, deadline)
        return self._solved

    @property
    def _optimum(self) -> Transport:
        return self.solve_within(Deadline(math.inf))

    @cached_property
    def shares(self) -> Floats:
        """Per pair: the share of rounds in which it is granted."""
        shares = self.even_share.copy()
        if self._optimum.flow is not None:
            shares[self.contested] *= self._optimum.flow / _UNITS
        return np.minimum(shares, 1)

    @cached_property
    def bound(self) -> float:
        value = self.pairs.value
        rounded_up = value[self.even_share == 1].sum() + self._optimum.bound / _UNITS
        return float(min(rounded_up, value[self.pairs.best_per_service(value, self.quota)].sum()))

    @property
    def prices(self) -> Floats:
        """Per user: the quality that one unit more of fairness for them would add."""
        return self._optimum.price
