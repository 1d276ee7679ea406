import pytest

import fastopt
from tests.helpers import OF_WHOLE_ROUNDS


def test_the_second_round_of_the_four_diners(three_days):
    table = three_days.explain("cyd", "tue").set_index("service")
    assert table["outcome"].to_dict() == {"grill": "lost", "bistro": "lost", "cafe": "fill"}
    assert table["reason"]["grill"] == (
        "In round tue, 3 people wanted grill, and it had room for 1. You did not get a place. "
        "People chose in turns, and each turn went to whoever had missed out most, counting "
        "earlier rounds and earlier turns. Ties went by id. Before this round, you had had more "
        "than your fair share."
    )


@pytest.mark.parametrize("method", OF_WHOLE_ROUNDS)
def test_a_reason_stays_the_same_when_others_are_forgotten_or_amended(ledger, diners, method):
    for day in range(3):
        lists = ledger.next(diners, day, method).lists
    before = [ledger.explain("cyd", day) for day in range(3)]
    shown = before[-1].query("outcome != 'lost'")["service"]
    assert list(shown) == list(lists.query("user == 'cyd'")["service"])
    ledger.forget("bob")
    ledger.amend(["ann"], 0)
    assert all(ledger.explain("cyd", day).equals(before[day]) for day in range(3))
    cites_history = before[-1]["reason"].str.contains("fair share|missed out").any()
    assert cites_history == (method not in ("ilp", "greedy", "random", "draft"))


def test_absent_users_unlisted_services_and_unknown_ids(ledger, diners):
    ledger.next(diners, 1)
    ledger.next(diners, 2, users=["bob"])
    assert ledger.explain("ann")["outcome"].item() == "absent"
    assert ledger.explain("bob", service="noodles")["outcome"].item() == "not listed"
    for arguments in (["zed"], ["ann", 3], ["ann", 1, "moon"]):
        with pytest.raises(fastopt.InputError, match=repr(str(arguments[-1]))):
            ledger.explain(*arguments)
