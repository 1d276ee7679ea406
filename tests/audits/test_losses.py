"""The quality gap and the avoidable loss of outside lists."""

import pandas as pd
import pytest
from pytest import approx

import fastopt

NAMES = ["quality_gap", "avoidable_loss"]


@pytest.mark.parametrize("attendance", [None, 0.6])
def test_they_are_those_of_compare(attendance, lunch):
    comparison = fastopt.compare(lunch, "f-fast", rounds=5, attendance=attendance, keep_lists=True)
    run = comparison.runs["f-fast"]
    for audit in (
        fastopt.audit(run),
        fastopt.audit(lunch, run.lists, only_listed=bool(attendance)),
    ):
        found = [audit.summary()[name] for name in NAMES]
        assert found == approx(list(comparison.table.loc[0, NAMES]))


def test_lists_that_overbook_have_neither_and_are_told_why():
    lists = pd.DataFrame({"user": ["amy", "ben"], "service": "window"})
    audit = fastopt.audit("two-friends", lists)
    assert [audit.summary()[name] for name in NAMES] == [None, None]
    assert "no quality gap or avoidable loss" in repr(audit)


@pytest.mark.parametrize(("attendance", "has_loss"), [(None, True), (0.6, False)])
def test_compare_and_audit_leave_out_the_same_ceilings(attendance, has_loss, lunch, monkeypatch):
    monkeypatch.setattr("fastopt.analysis.tradeoff.MOST_ENTRIES_UNASKED", 10)
    comparison = fastopt.compare(lunch, "f-fast", rounds=3, attendance=attendance)
    audit = fastopt.audit(comparison.runs["f-fast"])
    assert ("avoidable_loss" in comparison.table) == has_loss
    assert (audit.summary()["avoidable_loss"] is not None) == has_loss
    assert ["take long" not in repr(each) for each in (comparison, audit)] == [has_loss] * 2
