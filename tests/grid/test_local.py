"""Grids on real local workers."""

import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import fastopt

# It has no `if __name__ == "__main__"`, and its method never ends.
SCRIPT = """
import os, time, fastopt

def endless(round):
    print(os.getpid(), flush=True)
    time.sleep(3600)

fastopt.bench("lunch-hour", [endless], workers=1)
"""


@pytest.mark.slow
def test_the_grid_outlives_errors_and_dead_workers(diners, dies_once):
    def raises(round):
        print("noise on standard output")
        raise ValueError("no luck")

    def always_dies(round):
        os._exit(3)

    methods = [raises, dies_once, always_dies, "greedy"]
    table = fastopt.bench(diners, methods, rounds=3, workers=2).set_index("method")
    assert table["error"]["raises"] == "ValueError: no luck"
    assert "died 2 times, last with exit code 3" in table["error"]["always_dies"]
    assert dies_once.grave.exists()
    assert table["quality"]["dies_once"] == table["quality"]["greedy"] > 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_a_stopped_script(stop, tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import signal\nsignal.signal(2, signal.default_int_handler)" + SCRIPT)
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, text=True) as client:
        try:
            assert int(client.stderr.readline()) != client.pid
            client.send_signal(getattr(signal, stop))
            # The worker shares this pipe, so it closes only when both have gone.
            _, rest = client.communicate(timeout=60)
        finally:
            client.kill()
    assert ("KeyboardInterrupt" in rest) == (stop == "SIGINT")


@pytest.mark.slow
def test_seeds_can_vary_the_instance_and_the_ties():
    tied = fastopt.load(ratings=[[1] * 6] * 9, capacity=2, top_n=1)
    options = {"seeds": [0, 1], "rounds": 2, "workers": 1, "ties": "random", "user_ties": "random"}
    generated = fastopt.bench("hard", "f-fast", generate=True, **options)
    table = pd.concat([fastopt.bench(tied, "f-fast", **options), generated])
    assert list(table["instance"]) == ["instance", "instance", "hard", "hard"]
    assert table["checksum"].nunique() == 4
    assert table["error"].isna().all()
    assert table["gini"].notna().all()


@pytest.mark.slow
def test_a_workers_standard_input_is_not_the_pipe_that_it_waits_on(cli, write):
    """On Windows, a library that looks at that pipe would hang."""
    write(
        "import os, stat, fastopt\n"
        "def looks(round):\n"
        "    assert not stat.S_ISFIFO(os.fstat(0).st_mode)\n"
        "    p = round.pairs\n"
        "    return fastopt.Allocation(p.best_per_service(p.value, round.quota))\n",
        "own.py",
    )
    assert cli("bench four-diners --methods own.py:looks --rounds 1 --workers 1").code == 0
