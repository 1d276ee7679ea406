"""Barred and published pairs whose user or service the data lacks."""

import pytest

import fastopt

WISHES = {
    "Ann Lee": ["Chess", "Théâtre", "Art & Craft"],
    "Bob": ["Théâtre", "Yoga A", "Room 12"],
}


@pytest.fixture(scope="module")
def clubs():
    return fastopt.load(ratings=WISHES, capacity=2)


@pytest.mark.parametrize(
    ("user", "service"),
    [
        ("Ann Lee", "Chess; Théâtre"),
        ("Ann Lee", "Chess and Judo"),
        ("Ann Lee", "Chess Club"),
        ("Ann Lee", "Ches"),
        ("Ann Lee", "Chses"),
        ("Anne Lee", "Chess"),
        ("Lee, Ann", "Chess"),
        ("Ann", "Chess"),
        ("Bob / Ann Lee", "Chess"),
        ("Ann-Lee", "Chess."),
    ],
)
def test_a_bar_that_seems_to_mean_a_wish_is_refused(clubs, user, service):
    with pytest.raises(fastopt.InputError, match="looks like a bar on 'Ann Lee' and 'Chess'"):
        fastopt.assign(clubs, barred=[(user, service), ("Bob", "Chess")])


@pytest.mark.parametrize(
    "pair",
    [("Bob", "Yoga B"), ("Bob", "Room 13"), ("Bob", "Judo"), ("Cyd", "Chess"), ("Bob", "Ches")],
)
def test_a_bar_on_what_has_gone_or_was_not_wished_for_is_a_warning(clubs, pair):
    assert "bar nothing" in fastopt.inspect(clubs, barred=[pair]).notes[-1]


@pytest.mark.parametrize("options", [{"anywhere": True}, {"keep": {"Bob": "Chess"}}])
def test_where_any_place_can_be_had_any_mistyped_bar_is_refused(clubs, options):
    with pytest.raises(fastopt.InputError, match="looks like a bar on 'Bob' and 'Chess'"):
        fastopt.assign(clubs, barred={"Bob": "Ches"}, **options)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Theatre", "Théâtre"),
        ("Theater", "Théâtre"),
        ("Art and Craft", "Art & Craft"),
        ("Chess Club", "Chess"),
        ("Room-12", "Room 12"),
    ],
)
def test_a_respelt_service_is_not_taken_as_closed(clubs, written, meant):
    with pytest.raises(fastopt.InputError, match=f"'{written}' .* looks like '{meant}'"):
        fastopt.assign(clubs, keep={"Ann Lee": written})


def test_a_capacity_of_0_says_that_a_service_has_closed():
    clubs = fastopt.load(ratings=WISHES, capacities={"Theater": 0}, default_capacity=2)
    changes = fastopt.assign(clubs, keep={"Ann Lee": "Theater", "Bob": "Yoga A"}).changes
    assert changes[["to", "reason"]].to_numpy().tolist() == [["Chess", "Theater has closed"]]


@pytest.mark.parametrize("closed", ["Yoga B", "Room 13", "Chess II", "Judo"])
def test_a_service_that_has_gone_is_named(clubs, closed):
    notes = fastopt.inspect(clubs, keep={"Ann Lee": "Chess", "Bob": closed}).notes
    assert f"taken as closed: '{closed}'" in notes[-1]


def test_a_respelt_user_is_named(clubs):
    notes = fastopt.inspect(clubs, keep={"Anne Lee": "Chess", "Bob": "Yoga A"}).notes
    assert "'Anne Lee' looks like 'Ann Lee'" in notes[-1]
