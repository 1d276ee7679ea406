"""A count that is far too large is refused by its own name, or else means all."""

import pytest

HUGE = [10**9, 10**30]


@pytest.mark.parametrize("count", HUGE)
@pytest.mark.parametrize(
    "command",
    [
        "run four-diners --rounds",
        "solve four-diners --threads",
        "frontier four-diners --cap-count",
        "worst-case --users",
        "worst-case --services",
        "worst-case --steps",
        "reproduce --out x --seeds",
        "generate skewed --out x --users",
        "generate skewed --out x --services",
    ],
)
def test_a_count_has_a_stated_limit(cli, command, count):
    outcome = cli(f"{command} {count}")
    assert outcome.code == 2
    assert command.split()[-1] in outcome.err
    assert "is more than the limit of" in outcome.err


@pytest.mark.parametrize("count", HUGE)
@pytest.mark.parametrize(
    "command",
    [
        "inspect four-diners --show",
        "run four-diners --rounds 2 --top-n",
        "run four-diners --rounds 2 --seed",
        "solve four-diners --model whole-list --top-n",
        "assign four-diners --places",
        "generate skewed --out x --users 5 --top-n",
        "worst-case --steps 2 --top-n",
    ],
)
def test_a_count_that_only_caps_something_may_be_any_size(cli, command, count):
    assert cli(f"{command} {count}").code == 0


@pytest.mark.parametrize("flag", ["--last", "--worst", "--min-rounds", "--recent"])
def test_so_may_those_of_a_ledger(cli, flag):
    cli("next four-diners --ledger h.db --round-id 1 --out x.csv")
    assert cli(f"status --ledger h.db {flag} {max(HUGE)}").code == 0
