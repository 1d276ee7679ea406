"""The real instances, from a mirror of their files."""

import csv
import json
import shutil
from collections import Counter

import pytest
from pytest import approx

import fastopt
from fastopt.core.settings import Settings
from fastopt.inputs.real.catalogue import SOURCES, files_of
from fastopt.records.headline import headline
from fastopt.records.listing import markdown_table, real_records
from fastopt.records.verifying import Verification
from fastopt.support import library
from tests.helpers import ROOT

# Users, services, ilp and ceiling, from a separate LP.
REFERENCE = {
    "wpi-2017": (928, 46, 644.316405, 607.307965),
    "wpi-2018": (927, 47, 708.541261, 670.778077),
    "wpi-2019": (1126, 57, 843.909381, 803.434508),
    "glasgow-2007": (35, 61, 41.063439, 39.516534),
    "glasgow-2013": (51, 155, 64.315800, 62.017476),
    "enchantments-2020": (26437, 930, 2267.982914, 2110.064481),
}


# Users, rounds, ilp, the ceiling and its debt, and long-run at a lottery ratio of 1, likewise.
TIMELINES = {
    "satnet-2018": (37, 35, 25.871109, 25.814264, 0, 25.871109),
    "foursquare-nyc": (1083, 43, 962.604804, 959.058454, 55.625478, 961.966171),
    "movietweetings": (16554, 27, 2061.568574, 2047.771415, 4650.782114, 2057.300525),
}


def test_the_records_have_the_reference_values():
    records = real_records()
    for name, record in records.items():
        value = {best.model: best.objective for best in record.best_known}
        if name in TIMELINES:
            users, rounds, _, ceiling, _, _ = TIMELINES[name]
            found = record.users, record.arrival_rounds, value["ceiling"]
            assert found == approx((users, rounds, ceiling), rel=1e-6)
        else:
            found = record.users, record.services, value["ilp"], value["ceiling"]
            assert found == approx(REFERENCE[name], rel=1e-6)
    assert set(records) == {*REFERENCE, *TIMELINES}
    assert markdown_table(real_ones=True) in (library.LIBRARY / "README.md").read_text("utf-8")


def test_no_rows_are_shipped():
    names = {path.name.partition("-")[0] for path in (library.LIBRARY / "real").glob("*/*")}
    assert names == {"instance.toml", "record.json", "prices"}


@pytest.mark.usefixtures("public_data")
class TestWithTheFiles:
    @pytest.mark.parametrize("name", REFERENCE)
    def test_the_recipe_gives_the_recorded_data_and_bounds(self, name, cli):
        (row,) = cli("verify --json", name).json["instances"]
        assert (row["verdict"], row["evaluated"]) == ("ok", 0)
        assert [value["proven"] for value in row["values"] if value["model"] == "ilp"] == [True]

    @pytest.mark.parametrize(
        "name",
        ["satnet-2018", *(pytest.param(k, marks=pytest.mark.slow) for k in [*TIMELINES][1:])],
    )
    def test_a_timeline_has_the_reference_values(self, name, cli):
        timeline = fastopt.load(name)
        ceiling = fastopt.solve(timeline, "ceiling")
        plan = fastopt.solve(timeline, "long-run", measure="worst_lottery_ratio", level=1)
        best = fastopt.run(timeline, "greedy").quality
        found = best, ceiling.objective, ceiling.debt, plan.objective
        assert found == approx(TIMELINES[name][2:], rel=1e-6)
        assert cli("verify --json", name).json["instances"][0]["verdict"] == "ok"

    def test_a_permit_is_a_seat(self):
        with files_of("enchantments-2020")[0].open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        awards = Counter(row["Awarded Entrance Code/Name"] for row in rows)
        seats = fastopt.load("enchantments-2020").capacities
        by_zone = seats.groupby(seats["service"].str[:-11])["capacity"].sum()
        assert by_zone.to_dict() == {zone: count for zone, count in awards.items() if zone}

    def test_yelp_is_predicted_and_has_no_record(self, cli):
        pytest.importorskip("surprise")
        assert fastopt.load("yelp-core40").n_users == 1355
        assert "has no record" in cli("verify yelp-core40").err

    @pytest.fixture
    def record(self, tmp_path, monkeypatch):
        folder = shutil.copytree(library.LIBRARY / "real/glasgow-2007", tmp_path / "glasgow-2007")
        monkeypatch.setattr(library, "_REAL", tmp_path)
        return folder / "record.json"

    @pytest.mark.parametrize(("shift", "solving"), [(1, None), (-1, Settings(time_limit=1))])
    def test_a_false_value_is_found_without_a_solution(self, shift, solving, record):
        """Prices refute one that is too high. One that is too low takes a solve."""
        fields = json.loads(record.read_text())
        best = fields["best_known"][0]
        best |= {"objective": best["objective"] + shift, "bound": best["bound"] + shift}
        record.write_text(json.dumps(fields))
        (fault,) = Verification(record.parent, solving).faults
        assert fault.startswith("ilp: round 1")

    def test_the_leaderboard_adds_them_on_request(self):
        played = []

        def note_size(round):
            played.append(round.pairs.n_users)
            return fastopt.Allocation(round.pairs.best_per_service(round.pairs.value, round.quota))

        fastopt.leaderboard([note_size], instances=["two-friends"], real=True)
        assert set(played) == {2, 35, 51, 927, 928, 1126}

    def test_a_gini_near_0_is_proven_in_hindsight(self):
        best = fastopt.solve("satnet-2018", "long-run", measure="gini", level=3.325340238072524e-05)
        assert (best.status, best.quality) == ("optimal", approx(23.429482))

    @pytest.mark.slow
    def test_the_headline_is_what_its_command_prints(self):
        assert headline() in (ROOT / "README.md").read_text("utf-8")


def test_every_source_is_credited_in_the_library():
    for name in SOURCES:
        assert f"`{name}`" in (library.LIBRARY / "README.md").read_text("utf-8")
