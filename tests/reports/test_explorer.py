"""The explorer of a frontier: its figures, and its page in a real browser."""

import shutil

import pytest
from pytest import approx

import fastopt

HOSTILE = [
    "007",
    "7",
    "<b>bold</b>",
    "</script><script>window.ran=1</script>",
    "$x$ &amp; %{y}",
    "ann",
    "bob",
]
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
LOTTERY, GAINS, GROUPS = "x2", "x3", "x4"


def marks_on(figure, axis):
    (trace,) = figure.select_traces({"xaxis": axis})
    return trace


@pytest.fixture(scope="module")
def seven():
    ratings = {user: {"x": 1 + k, "y": 4, "z": 1 + k % 3} for k, user in enumerate(HOSTILE)}
    instance = fastopt.load(ratings=ratings, capacity=2, top_n=2)
    groups = {user: HOSTILE[k % 5] for k, user in enumerate(HOSTILE)}
    return fastopt.frontier(instance, measure="worst_tenth", groups=groups)


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def opened(browser, tmp_path):
    trouble, page = [], browser.new_page(viewport={"width": 1100, "height": 1300}, offline=True)

    def open_report(frontier):
        frontier.report(path := tmp_path / "page.html")
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on(
            "request", lambda request: request.url == path.as_uri() or trouble.append(request.url)
        )
        page.goto(path.as_uri())
        page.wait_for_selector(".slider-rail-touch-rect")
        return page

    yield open_report
    page.close()
    assert trouble == []


def cells_of(page):
    texts = page.locator(".cell-text").all_text_contents()
    return dict(
        pair if pair[0][0].isalpha() else pair[::-1]
        for pair in zip(texts[::2], texts[1::2], strict=True)
    )


def slide_to_the_left_end(page, frontier):
    rail = page.locator(".slider-rail-touch-rect").bounding_box()
    page.mouse.click(rail["x"] + 3, rail["y"] + rail["height"] / 2)
    page.get_by_text(f"{frontier.points['quality'].iloc[-1]:,.4f}").nth(1).wait_for()


def name_under(page, trace, point):
    """Traces count among those of marks."""
    box = (
        page.locator(".scatterlayer .trace:has(.point)")
        .nth(trace)
        .locator(".point")
        .nth(point)
        .bounding_box()
    )
    page.mouse.move(0, 0)
    page.wait_for_selector(".hovertext", state="detached")
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
    return page.locator(".hovertext tspan.line").first.text_content()


@pytest.mark.slow
def test_the_slider_moves_and_hovering_names_users_as_text(opened, seven):
    page = opened(seven)
    assert cells_of(page)["worst tenth"] == f"{seven.points['level'][0]:.3f}"
    assert {name_under(page, -1, point) for point in range(7)} == {*HOSTILE}
    assert {"007", "7", "<b>bold</b>", "$x$ &amp; %{y}"} < {
        *page.locator(".y4tick").all_text_contents()
    }
    slide_to_the_left_end(page, seven)
    cells = cells_of(page)
    assert (cells["quality lost"], cells["gain / lose"]) == ("0.00%", "0 / 0")
    assert cells["worst tenth"] == f"{seven.points['level'].iloc[-1]:.3f}"
    assert page.evaluate("window.ran") is None


@pytest.mark.slow
def test_it_draws_all_of_1126_users(opened):
    instance = fastopt.generate("skewed", users=1126, services=57, top_n=3)
    frontier = fastopt.frontier(instance, "greedy", measure="worst_fairness", gap=0.01, rounds=2)
    page = opened(frontier)
    marks = page.locator(".x2y2 .point")
    before = marks.evaluate_all("all => all.map(each => each.getAttribute('transform'))")
    assert name_under(page, -1, 0) in instance.user_ids
    slide_to_the_left_end(page, frontier)
    after = marks.evaluate_all("all => all.map(each => each.getAttribute('transform'))")
    assert (len(before), len(after), before == after) == (1126, 1126, False)


@pytest.mark.parametrize("attendance", [None, 0.6])
def test_a_point_shows_what_an_audit_of_its_schedule_finds(lunch, attendance):
    options = {"rounds": 3, "attendance": attendance}
    groups = {user: user < "h" for user in lunch.user_ids}
    frontier = fastopt.frontier(lunch, "random", weights=[], caps=0, groups=groups, **options)
    figure, (level,) = frontier.explore(), frontier.points["level"]
    schedule = fastopt.solve(lunch, "horizon", max_variance=level, **options).schedule
    users = fastopt.audit(schedule).users.set_index("user")
    marks = marks_on(figure, LOTTERY)
    assert marks.x == approx(users["lottery_value"][[*marks.hovertext]].tolist(), abs=1e-3)
    assert marks.y @ users["rounds"][[*marks.hovertext]] / 3 == approx(schedule.quality, abs=0.01)
    shares = frontier.shares(0).merge(schedule.pairs)
    quality = (shares["share"] * shares["value"]).groupby(shares["user"]).sum()
    assert marks.y == approx(quality[[*marks.hovertext]].tolist(), abs=1e-3)
    assert sorted(marks_on(figure, GROUPS).x) == approx(
        sorted(quality.groupby(groups).mean()), abs=1e-3
    )


def test_gains_add_up_to_the_quality_that_is_lost(seven):
    figure, quality = seven.explore(), seven.points["quality"]
    for step, own in zip(figure.layout.sliders[0].steps, quality[::-1], strict=True):
        changes, traces = step.args
        axes = [getattr(figure.data[trace], "xaxis", None) for trace in traces]
        gains = changes["y"][axes.index(GAINS)]
        assert sum(gains) == approx(own - quality.max(), abs=0.005)
