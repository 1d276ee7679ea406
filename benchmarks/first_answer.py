"""A command's first run, with no compiled code at hand, beside a later one that has it all.

Usage: python benchmarks/first_answer.py
"""

import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

from timing import print_ratio, side_by_side

COMMANDS = (
    "compare",
    "compare walk-in-clinic",
    "compare skewed-40",
    "compare skewed-40-dynamic",
    "solve lunch-hour --model fair-ilp",
    "solve lunch-hour --model ceiling",
    "solve lunch-hour --model horizon",
    "solve walk-in-clinic --model horizon --rounds 10",
    "assign sign-up",
    "assign sign-up --places 2 --rounds 12",
)
_COMPILING = "from fastopt.support import jit; jit.MOST_ENTRIES_UNCOMPILED = -1; "


def run(command: str, cache: str, preamble: str = "") -> None:
    program = f"{preamble}from fastopt.cli import main; main()"
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    words = [sys.executable, "-c", program, *command.split()]
    subprocess.run(words, env=environment, check=True, capture_output=True)


def run_first(command: str) -> None:
    with TemporaryDirectory() as empty:
        run(command, empty)


def main() -> None:
    with TemporaryDirectory() as full:
        for command in COMMANDS:
            run(command, full, _COMPILING)
            seconds = side_by_side(partial(run_first, command), partial(run, command, full), 2)
            print_ratio(command, *seconds, at_most=1.5)


if __name__ == "__main__":
    main()
