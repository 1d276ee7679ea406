"""From rough prices to a proven optimum."""

import numpy as np

from fastopt.arrays import Floats
from fastopt.exact.backend import Answer, Deadline
from fastopt.exact.pricing.exchanges import Exchanges
from fastopt.exact.pricing.market import PricedRound, Response
from fastopt.heuristics.sweeps import balance
from fastopt.proof import Status
from fastopt.rounds import Round
from fastopt.settings import Settings

_MOST_EXCHANGES = 500_000
_SHARE_OF_TIME_FOR_PRICES = 0.7


def estimate(round: Round, settings: Settings, deadline: Deadline) -> Answer:
    """A bound, and an answer near it, with no solver and at any size."""
    market = PricedRound(round, settings)
    return _repaired(market, market.find_prices(deadline), round, settings)


def prove(round: Round, settings: Settings, deadline: Deadline) -> Answer:
    """Solve the relaxation, then the integer model over the subsets that can still matter."""
    market = PricedRound(round, settings)
    pricing = Deadline(_SHARE_OF_TIME_FOR_PRICES * deadline.remaining)
    response = _relax(market, market.find_prices(pricing), pricing)
    answer = _settle(market, response, deadline) if response.excess.any() else None
    return answer or _repaired(market, response, round, settings)


def _repaired(market: PricedRound, response: Response, round: Round, settings: Settings) -> Answer:
    """The users' own choices, moved by local search until they meet the quotas."""
    grants = market.grants(response.members)
    if not response.excess.any():
        return Answer(Status.OPTIMAL, "prices clear the market", grants, response.bound)
    grants = balance(round, settings.fairness_weight, held=grants).astype(np.float64)
    return Answer(Status.FEASIBLE, "priced", grants, response.bound)


def _settle(market: PricedRound, response: Response, deadline: Deadline) -> Answer | None:
    """Allow more and more regret, until the best allocation found regrets no more than that."""
    answer = None
    allowance, grants, regret = 1e-5 * (1 + abs(response.price).mean()), None, np.inf
    while deadline.remaining:
        exchanges = Exchanges.within_regret(market, response, allowance, _MOST_EXCHANGES)
        if exchanges is None:
            break
        found = exchanges.settle(allowance, deadline)
        if found.members is not None and found.regret <= regret:
            grants, regret = market.grants(found.members), found.regret
        # An allocation with any subset that was left out regrets more than the allowance.
        bound = response.bound - min(found.least_regret, allowance) * response.is_exact
        if found.is_finished and found.regret <= allowance:
            return Answer(Status.OPTIMAL, "optimal", grants, bound)
        if grants is not None:
            answer = Answer(Status.FEASIBLE, "stopped", grants, bound)
        allowance = max(min(5 * allowance, 1.001 * regret), 1.001 * allowance)
    return answer


def _relax(market: PricedRound, response: Response, deadline: Deadline) -> Response:
    """The prices of lowest bound, by a series of LPs that each move them a limited way."""
    reach = 3e-3 * (1 + abs(response.price))
    # Many small LPs are quicker than a few large ones.
    most = min(20 * len(response.gain) + 1000, _MOST_EXCHANGES)
    while deadline.remaining and response.excess.any() and reach.max() > 1e-9:
        exchanges = Exchanges.within_reach(market, response, reach, most)
        if exchanges is None:
            reach, most = reach / 3, min(most + most // 8, _MOST_EXCHANGES)
            continue
        if (outcome := exchanges.best_move(reach, deadline)) is None:
            break
        move, unmet = outcome
        moved = market.respond(response.price + move)
        if unmet.max() < 1e-7 or moved.bound >= response.bound:
            return min(moved, response, key=lambda each: each.bound)
        response = _follow(market, moved, move)
        reach = reach * np.where(unmet > 1e-7, 4, 1.5)
    return response


def _follow(market: PricedRound, response: Response, move: Floats) -> Response:
    """Go on in the same direction, at doubling strides, while the bound falls."""
    while (further := market.respond(response.price + move)).bound < response.bound:
        response, move = further, 2 * move
    return response
