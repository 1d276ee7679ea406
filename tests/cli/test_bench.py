import pandas as pd
import pytest

import fastopt


def test_generate_writes_the_instance(cli):
    assert cli("generate skewed --users 30 --services 8 --top-n 2 --seed 4 --out made").code == 0
    assert fastopt.load("made") == fastopt.generate("skewed", users=30, services=8, top_n=2, seed=4)


def test_bench_records_a_failed_cell_and_resumes_the_others(cli):
    grid = "bench lunch-hour --rounds 2 --seeds 0,7 --solver flow --workers 1 --out grid"
    first = cli(grid, "--methods ilp,random")
    assert first.code == 1
    assert first.out.count("failed") == first.err.count("solves only") == 2
    stored = pd.read_csv("grid/results.csv").query("method == 'random'")
    again = cli(grid, "--methods random --json").json["cells"]
    assert [cell["seed"] for cell in again] == [0, 7]
    assert [cell["seconds"] for cell in again] == pytest.approx(stored["seconds"].tolist())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("generate synthetic-1 --users 5", "always has 800 users"),
        ("bench lunch-hour --seeds a", "--seeds takes numbers"),
        ("bench lunch-hour --seeds -1", "(--seeds) must be a whole number"),
        pytest.param(f"bench lunch-hour --seeds {'9' * 5000}", "(--seeds)", id="a long seed"),
        ("bench lunch-hour --weights ,", "at least one number"),
    ],
)
def test_bad_input_writes_nothing(command, message, cli, tmp_path):
    outcome = cli(command, "--out made")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
