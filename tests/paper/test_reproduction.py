import re
from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import fastopt
from fastopt.paper import experiments, reproduction
from fastopt.paper.claims import CLAIMS, SeedFigures, judge, verdicts_in_words


def made_up(seed, loss):
    """Two rounds in which F-FAST loses `loss` of the quality and is fairer than random at once."""
    rows = [
        ("cities", "town", seed, method, number, quality, 100, variance / number)
        for method, quality, variance in [("f-fast", 100 * (1 - loss), 1), ("random", 80, 1.5)]
        for number in (1, 2)
    ]
    names = "experiment setting seed method round quality ilp_quality variance"
    return pd.DataFrame(rows, columns=names.split())


@pytest.mark.parametrize(
    ("losses", "verdict"),
    [([0.06, 0.08], "reproduced"), ([0.07, 0.2], "mixed"), ([0.01, 0.2], "not reproduced")],
)
def test_a_verdict_follows_from_every_seed(losses, verdict):
    (claim,) = (claim for claim in CLAIMS if "7%" in claim.statement)
    row = judge(claim, pd.concat(made_up(*each) for each in enumerate(losses)))
    assert (row["verdict"], row["lowest"], row["highest"]) == (verdict, *map(approx, losses))


def test_rounds_to_match_and_to_settle():
    rounds = made_up(0, 0.1).assign(newcomer_fairness=[0.5, -0.05, 0, -0.2])
    figures = SeedFigures(rounds)
    assert figures.share_of_rounds_to_match("f-fast", "random").item() == 0.5
    assert [figures.rounds_to_settle(method) for method in ("f-fast", "random")] == [1, 2]


def test_the_newcomer_is_followed_from_their_first_round(lunch, monkeypatch):
    monkeypatch.setattr(experiments, "ROUNDS", 4)
    rounds = experiments._with_newcomer(lunch, "d-fast", seed=1)
    assert list(rounds["round"]) == [1, 2, 3, 4]
    assert set(rounds["users"]) == {lunch.n_users}
    assert rounds["newcomer_fairness"].iloc[0] != rounds["newcomer_fairness"].iloc[-1]


@pytest.mark.slow
def test_every_claim_is_measured_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(experiments, "ROUNDS", 3)
    monkeypatch.setattr(experiments, "CITY_ROUNDS", 3)
    small = fastopt.generate("skewed", users=40)
    monkeypatch.setattr(experiments, "generate", lambda *_, **__: small)
    result = fastopt.reproduce(tmp_path, seeds=2)
    assert result.claims["mean"].notna().sum() == len(CLAIMS)
    first = result.results.iloc[1]
    assert first["quality"] == approx(fastopt.run(small, first["method"], rounds=3).quality)
    page = (tmp_path / "report.html").read_text()
    summary, rest = (
        Counter(re.findall("<li><strong>(.+?):", part)) for part in page.split("<h2>", 1)
    )
    verdicts = result.claims["verdict"].str.capitalize()
    assert summary == Counter(verdicts[verdicts != "Reproduced"])
    assert (rest, rest.total()) == (Counter(verdicts), 21)
    assert page.count("<img") == 9
    assert list(pd.read_csv(tmp_path / "claims.csv")["verdict"]) == list(result.claims["verdict"])


def test_few_seeds_come_with_a_caution():
    claims = pd.DataFrame({"verdict": ["mixed", "reproduced", "reproduced"], "seeds": 2})
    tally, caution = verdicts_in_words(claims)
    assert tally.endswith("reproduced 2, mixed 1, not reproduced 0.")
    assert caution.startswith("Two seeds cannot settle a mixed claim")
    assert len(verdicts_in_words(claims.assign(seeds=10))) == 1


def test_a_bad_folder_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduction, "rounds_of", pytest.fail)
    (tmp_path / "taken").touch()
    with pytest.raises(fastopt.InputError, match="taken"):
        fastopt.reproduce(tmp_path / "taken")


def test_the_real_arm_keeps_the_criteria_and_scales_the_capacities(cli, lunch, monkeypatch):
    pytest.importorskip("surprise")
    for module in (experiments, reproduction):
        monkeypatch.setattr(module, "files_of", lambda _: ["ratings.txt"])
    monkeypatch.setattr(experiments, "_predicted", lambda *_: lunch)
    monkeypatch.setattr(experiments, "CITY_ROUNDS", 3)
    monkeypatch.setattr(reproduction, "trials", tuple)
    monkeypatch.setattr(reproduction, "CLAIMS", ())
    found = cli("reproduce --real --seeds 1 --json").json
    criteria = [(claim.statement, claim.criterion) for claim in CLAIMS[:4]]
    assert [(row["claim"], row["holds_if"]) for row in found["claims"]] == criteria
    doubled = fastopt.load(
        ratings=lunch.ratings,
        capacities=dict(zip(lunch.service_ids, 2 * lunch.capacity, strict=True)),
        top_n=lunch.top_n,
    )
    gap = fastopt.run(doubled, "f-fast", rounds=3).summary()["quality_gap"]
    row = found["capacities"][3]
    assert (row["capacities"], row["f_fast_gap"].split()[0]) == ("x 2", f"{gap:.1%}")
    assert "neither its predictor" in cli("reproduce --real --seeds 1").out
