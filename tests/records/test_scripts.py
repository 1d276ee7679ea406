"""The flags of the scripts that keep the library. Their solves and writes are left out."""

import sys
from unittest.mock import Mock

import pytest

from fastopt.core.settings import Settings
from fastopt.records import ranking, rebuilding
from fastopt.support.library import LIBRARY


@pytest.mark.parametrize(("flags", "is_real"), [([], False), (["--real"], True)])
def test_ranking_takes_real(flags, is_real, monkeypatch):
    leaderboard = Mock()
    monkeypatch.setattr(ranking, "leaderboard", leaderboard)
    monkeypatch.setattr(ranking, "_markdown_of", Mock())
    monkeypatch.setattr(ranking, "replace_table", Mock())
    monkeypatch.setattr(sys, "argv", ["ranking", *flags])
    ranking.main()
    assert leaderboard.call_args.kwargs.get("real", False) == is_real


@pytest.mark.parametrize(("flags", "seconds"), [([], 60), (["--time-limit", "2.5"], 2.5)])
def test_rebuilding_takes_a_name_and_a_time_limit(flags, seconds, monkeypatch):
    rebuild = Mock()
    monkeypatch.setattr(rebuilding, "rebuild", rebuild)
    monkeypatch.setattr(rebuilding, "replace_table", Mock())
    monkeypatch.setattr(sys, "argv", ["rebuilding", "four-diners", *flags])
    rebuilding.main()
    rebuild.assert_called_once_with(LIBRARY / "four-diners", Settings(time_limit=seconds))
