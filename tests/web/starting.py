"""Shared steps for the Start page."""

from playwright.sync_api import expect

from tests.support.sessions import ok
from tests.web.browsing import choose_file, click, shown_id

DROP = "Drop a file here"
AREAS = [20.5 + 7 * (row * row % 23) for row in range(24)]
TOWNS = ["Köln", "Zürich"] * 12
FLATS = [["id", "area", "town"]] + [[f"f{at}", AREAS[at], TOWNS[at]] for at in range(24)]


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\r\n" for row in rows)


def flats_with(**columns):
    rows = [[*row, *(cell(at) for cell in columns.values())] for at, row in enumerate(FLATS[1:])]
    return as_text([[*FLATS[0], *columns], *rows])


def begin(page, server, content, label="rent", question="The effects of all columns"):
    page.goto(server.url)
    choose_file(page, DROP, content)
    page.get_by_label("Its name").fill(label)
    page.get_by_label(question).check()


def add(page, place, *columns):
    for column in columns:
        page.get_by_label(f"{place}: add a column").select_option(column)


def expect_forecast(page, words):
    expect(page.locator("#preview:not([aria-busy])")).to_contain_text(words)


def started(page, server):
    """Press Start, and give the session and its queries once the Label page shows a row."""
    click(page, "Start labeling")
    return opened(page, server)


def opened(page, server):
    shown_id(page)
    path = f"/v1/sessions/{page.url.partition('session=')[2]}"
    return ok(server.http.get(path)), ok(server.http.get(f"{path}/queries"))["items"]
