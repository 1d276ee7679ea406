import re

import pytest

import fastopt


def test_the_second_round_of_the_four_diners(three_days):
    table = three_days.explain("cyd", "tue").set_index("service")
    assert table["outcome"].to_dict() == {"grill": "lost", "bistro": "lost", "cafe": "fill"}
    assert "came to it at +1.000, and the last place went at +0.000" in table["reason"]["grill"]


@pytest.mark.parametrize("method", ["f-fast", "d-fast"])
def test_the_stated_priorities_account_for_every_outcome(ledger, lunch, method):
    for day in range(4):
        lists = ledger.next(lunch, day, method, users=lunch.user_ids[day :: 1 + day % 2]).lists
    contests = 0
    for user in lunch.user_ids[3::2]:
        table = ledger.explain(user)
        shown = table[table["outcome"] != "lost"]["service"]
        assert list(shown) == list(lists[lists["user"] == user]["service"])
        for row in table[table["reason"].str.contains("priority")].itertuples():
            own, last = map(float, re.findall(r"[+-]\d+\.\d+", row.reason))
            assert own <= last if row.outcome == "granted" else own >= last
            contests += 1
    assert contests > 0


@pytest.mark.parametrize(
    ("method", "words"), [("greedy", "highest value"), ("random", "Lots"), ("fair-ilp", "averaged")]
)
def test_each_method_gives_its_own_reason(ledger, diners, method, words):
    ledger.next(diners, 1, method)
    assert words in ledger.explain("ann", service="bistro")["reason"].item()


def test_absent_users_unlisted_services_and_unknown_ids(ledger, diners):
    ledger.next(diners, 1)
    ledger.next(diners, 2, users=["bob"])
    assert ledger.explain("ann")["outcome"].item() == "absent"
    assert ledger.explain("bob", service="noodles")["outcome"].item() == "not listed"
    for arguments in (["zed"], ["ann", 3], ["ann", 1, "moon"]):
        with pytest.raises(fastopt.InputError, match=repr(str(arguments[-1]))):
            ledger.explain(*arguments)
