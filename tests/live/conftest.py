import pytest

import fastopt


@pytest.fixture
def ledger(tmp_path):
    return fastopt.Ledger(tmp_path / "history.db")


@pytest.fixture
def three_days(ledger, diners):
    for day in ("mon", "tue", "wed"):
        ledger.next(diners, day)
    return ledger
