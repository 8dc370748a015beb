"""The Start page's corrections: roles, gaps and dates."""

import pytest
from playwright.sync_api import expect

from tests.web.browsing import click
from tests.web.test_start_page import FLATS, as_text, begin, started_session

pytestmark = pytest.mark.xdist_group("pages")


def flats_with(**columns):
    rows = [[*row, *(cell(at) for cell in columns.values())] for at, row in enumerate(FLATS[1:])]
    return as_text([[*FLATS[0], *columns], *rows])


def row_of(page, name):
    return page.get_by_role("row").filter(has=page.get_by_label(f"Use {name} as"))


@pytest.mark.parametrize(
    ("use", "role"), [("The label", "label"), ("A guess", "guess"), ("Hidden", "hidden")]
)
def test_a_column_of_answers_never_reaches_the_label_page(page, server, use, role):
    begin(page, server, flats_with(llm_toxic=lambda at: ["yes", "no", "no"][at % 3]))
    expect(row_of(page, "llm_toxic")).to_contain_text("Annotators see it")
    page.get_by_label("Use llm_toxic as").select_option(use)
    expect(row_of(page, "llm_toxic")).to_contain_text("Hidden from annotators")
    expect(row_of(page, "town")).to_contain_text("Annotators see it")
    page.get_by_label("What number is asked for?").fill("offence")
    with page.expect_response("**/claims") as claim:
        click(page, "Start labeling")

    session, _ = started_session(page, server)
    assert session["roles"] == {"llm_toxic": role}
    expect(page.locator("#point dt")).to_have_text(["area", "town"])
    assert "llm_toxic" not in str(claim.value.json()["items"])


@pytest.mark.parametrize("town", ["Context only", "Category"])
@pytest.mark.parametrize("floor", ["Number", "Category"])
def test_a_table_with_gaps_keeps_its_rows_whatever_else_is_corrected(page, server, town, floor):
    table = flats_with(garden=lambda at: at * at % 11 if at % 4 else "", floor=lambda at: at % 3)
    begin(page, server, table)
    expect(row_of(page, "garden")).to_contain_text("6 empty cells: such rows are kept")
    expect(page.locator("#file-notices")).to_contain_text("use it as “The label”")
    page.get_by_label("Use town as").select_option(town)
    page.get_by_label("Use floor as").select_option(floor)
    click(page, "Start labeling")
    session, _ = started_session(page, server)
    assert (session["points_seen"], session["points_skipped"]) == (24, 0)
    assert session["features"][-1]["type"] == floor.lower()


def test_a_few_gaps_are_kept_on_request(page, server):
    begin(page, server, as_text([*FLATS, ["gap", "", "Köln"]]))
    click(page, "Start labeling")
    expect(page.get_by_role("dialog")).to_contain_text("tick the box")
    click(page, "Cancel")
    page.get_by_label("Keep rows with empty cells").check()
    click(page, "Start labeling")
    session, _ = started_session(page, server)
    assert (session["points_seen"], session["points_skipped"]) == (25, 0)


@pytest.mark.parametrize("is_alone", [False, True])
def test_dates_are_fitted_in_the_order_that_the_user_names(page, server, is_alone):
    def built(at):
        return f"{at % 12 + 1:02}/0{at // 12 + 2}/2024"

    if is_alone:
        begin(
            page, server, as_text([["id", "built"], *([f"f{at}", built(at)] for at in range(24))])
        )
        page.get_by_label("Column to fit on").fill("Built")
        click(page, "Use it")
        expect(page.get_by_label("Use built as")).to_have_value("date")
    else:
        begin(page, server, flats_with(built=built))
        page.get_by_label("Use built as").select_option("Date")
    click(page, "Start labeling")
    click(page, "Date order: dmy")
    click(page, "Start labeling")
    _, queries = started_session(page, server)
    at = int(queries[0]["point_id"].removeprefix("f"))
    assert queries[0]["x"]["built"] == f"2024-0{at // 12 + 2}-{at % 12 + 1:02}"


def test_a_correction_that_leaves_no_feature_can_be_taken_back(page, server):
    begin(page, server, as_text([row[:2] for row in FLATS]))
    page.get_by_label("Use area as").select_option("Hidden")
    expect(page.locator("#file-notices")).to_contain_text("Choose one to fit on")
    page.get_by_label("Use area as").select_option("Number")
    click(page, "Start labeling")
    assert started_session(page, server)[0]["features"] == [{"name": "area", "type": "number"}]
