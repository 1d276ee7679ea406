"""Rounds of the heuristics, recording included. Usage: python benchmarks/heuristics.py"""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import PHOENIX, print_ratio, seconds_of, side_by_side, skewed

import fastopt
from fastopt.core.evaluation import evaluate
from fastopt.core.history import History
from fastopt.core.settings import Settings
from fastopt.simulation.method_table import METHODS

ROUNDS = 9


def next_round_of(
    instance: fastopt.Instance, method: str, share: float = 1, rounds: int = ROUNDS
) -> Callable[[], None]:
    """A function that plays one more round each time that it is called."""
    history = History.empty(instance.top_pairs())
    choose = METHODS[method].make(Settings())
    draws = np.random.default_rng(0).random((rounds + 1, instance.n_users)) < share

    def play() -> None:
        nonlocal history
        round = fastopt.Round(history, instance.capacity, draws[history.rounds])
        history = evaluate(round, choose(round)).history

    return play


def algorithm_1(round: fastopt.Round, granted: np.ndarray) -> None:
    """F-FAST as the paper prints it, sorting before every grant. Exhausted users drop out."""
    pairs = round.pairs
    room = round.quota.copy()
    priority = round.history.recorded.copy()
    untried = pairs.offsets[:-1].copy()
    while room.any():
        user = np.argsort(np.rint(priority * 1e9), kind="stable")[0]
        pair = untried[user]
        end = pairs.offsets[user + 1]
        while pair < end and room[pairs.service[pair]] == 0:
            pair += 1
        if pair < end:
            granted[pair] = True
            room[pairs.service[pair]] -= 1
            priority[user] += round.step[pair]
        untried[user] = pair + 1
        if untried[user] >= end:
            priority[user] = np.inf


def beside_algorithm_1(instance: fastopt.Instance) -> None:
    history = fastopt.run(instance, rounds=3).history
    f_fast = METHODS["f-fast"].make(Settings())
    new_round = partial(fastopt.Round, history, instance.capacity, np.ones(instance.n_users, bool))

    def play() -> None:
        round = new_round()
        evaluate(round, f_fast(round))

    ours = min(seconds_of(play) for _ in range(5))
    granted = np.zeros(len(history.counts.pairs), dtype=np.bool_)
    printed = seconds_of(lambda: algorithm_1(new_round(), granted))
    assert np.array_equal(granted, f_fast(new_round()).granted)
    print_ratio("f-fast / Algorithm 1, 11,252 users", ours, printed, at_most=1 / 1000)


def main() -> None:
    for users, services in (PHOENIX, (100_000, None), (1_000_000, None)):
        instance = skewed(users, services)
        size = f"{instance.n_users:,} users"
        sort = partial(np.argsort, np.random.default_rng(0).random(len(instance.top_pairs())))
        for method, share in (("f-fast", 1), ("d-fast", 1), ("d-fast", 0.8)):
            times = side_by_side(next_round_of(instance, method, share), sort, ROUNDS)
            print_ratio(f"{method} / argsort, {size}, {share:.0%} attend", *times, at_most=3)
        for share in (1, 0.8):
            queue = next_round_of(instance, "virtual-queue", share)
            times = side_by_side(queue, next_round_of(instance, "f-fast", share), ROUNDS)
            print_ratio(f"virtual-queue / f-fast, {size}, {share:.0%} attend", *times, at_most=2)
        if instance.n_users <= 100_000:
            planned = next_round_of(instance, "planned")
            f_fast = next_round_of(instance, "f-fast")
            print_ratio(
                f"planned / f-fast, {size}", *side_by_side(planned, f_fast, ROUNDS), at_most=3
            )
    beside_algorithm_1(skewed(*PHOENIX))


if __name__ == "__main__":
    main()
