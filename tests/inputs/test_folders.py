"""Instance folders: finding, overriding, saving and loading back."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastopt.inputs import build_instance, load, save
from fastopt.support.errors import InputError

AWKWARD = [
    "1.0",
    "2.0",
    "1",
    "NA",
    "=x",
    "'=x",
    "@a(b)",
    " a",
    "a ",
    " ",
    '"',
    "a,b",
    "a\nb",
    "\r",
    "-1",
    "\ufeffa",
]
IDS = st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, max_size=4, unique=True)
RATINGS = st.just(1.0) | st.floats(min_value=0, exclude_min=True, allow_infinity=False)


@st.composite
def instances(draw):
    users, services = draw(IDS), draw(IDS)
    user, service = st.integers(0, len(users) - 1), st.integers(0, len(services) - 1)
    rated = draw(st.dictionaries(st.tuples(user, service), RATINGS, min_size=1))
    return build_instance(
        users,
        services,
        *np.array(list(rated)).T,
        np.array(list(rated.values())),
        np.array([draw(st.integers(0, 10**15)) for _ in services]),
        arrivals=draw(st.none() | st.lists(st.lists(user), min_size=1, max_size=4)),
        top_n=draw(st.integers(1, 9)),
        ties=draw(st.sampled_from(["id", "random"])),
        name=draw(st.text()),
        description=draw(st.text()),
    )


@settings(derandomize=True, max_examples=60, deadline=None)
@given(instances())
def test_saving_loses_nothing(instance):
    with tempfile.TemporaryDirectory() as folder:
        save(instance, folder)
        loaded = load(folder)
    assert loaded == instance
    assert (loaded.name, loaded.description) == (instance.name, instance.description)


@pytest.mark.parametrize("text", AWKWARD)
def test_an_awkward_id_survives_on_its_own(tmp_path, text):
    instance = load(ratings=[[1]], capacity=1)
    ids = np.array([text], dtype=object)
    instance = replace(instance, user_ids=ids, service_ids=ids, arrivals=(np.array([0]),))
    save(instance, tmp_path)
    assert load(tmp_path) == instance


def test_overwriting_drops_old_arrivals_and_keeps_other_files(write):
    folder = write("mine", "notes.txt").parent
    save(load("lunch-hour", arrivals=[["ada"]]), folder)
    save(load("lunch-hour"), folder)
    assert load(folder) == load("lunch-hour")
    assert (folder / "notes.txt").read_text() == "mine"


def test_what_could_not_load_back_is_not_saved(tmp_path):
    instance, nothing = load(ratings=[[1]], capacity=1), np.array([], dtype=np.int32)
    unrated = build_instance(["a"], ["x"], nothing, nothing, nothing, np.array([1]))
    for each, cause in [(replace(instance, arrivals=()), "no rounds"), (unrated, "no candidate")]:
        with pytest.raises(InputError, match=cause):
            save(each, tmp_path)
    assert not any(tmp_path.iterdir())


def test_keywords_override_the_folder():
    assert load("lunch-hour").top_n == 3
    instance = load("lunch-hour", top_n=2, capacity=4)
    assert (instance.name, instance.top_n, set(instance.capacity)) == ("lunch-hour", 2, {4})


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("format_version = 3\nnovelty = 1", "newer .* Upgrade"),
        ("topn = 3", "Did you mean 'top_n'"),
        ("top_n = 0", "top_n must"),
        ("conversion_rate = 'half'", "conversion_rate must"),
        ("name = 3", "must be text"),
        ("\nname = lunch", "line 2"),
    ],
)
def test_faulty_manifest(write, manifest, message):
    with pytest.raises(InputError, match=f"instance.toml: .*{message}"):
        load(write(manifest, "instance.toml").parent)


def test_file_names_in_any_case(write):
    write("top_n = 2", "Instance.TOML")
    assert load(write("user,item,score\na,x,1", "Ratings.CSV").parent, capacity=1).top_n == 2


def test_missing_input(tmp_path, write):
    for source, message in [
        (None, "No input"),
        ("lunch-our", "Did you mean 'lunch-hour'"),
        (tmp_path, "has no ratings.csv"),
        (write("", "some.csv"), "`ratings`"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)
    with pytest.raises(InputError, match=r"Cannot read .*absent\.csv"):
        load(ratings=tmp_path / "absent.csv", capacity=1)
