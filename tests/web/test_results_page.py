import csv
import io
import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.sessions import Session, make_table, ok
from tests.web.browsing import (
    choose_file,
    click,
    csv_rows,
    downloaded,
    fits_the_screen,
    open_page,
    pool,
    saved,
)

pytestmark = pytest.mark.xdist_group("pages")


def test_the_page_follows_a_session_by_itself(page, server):
    session = pool(server, rows=2000, strategy="adaptive", budget=120)
    open_page(page, server, "results", session)
    expect(page.get_by_text("The model appears here")).to_be_visible()
    session.label(annotator="Ann")
    session.run()

    expect(page.locator("#status")).to_have_text("Complete")
    model, stages = session.model(), ok(session.get("/stages"))["items"]
    assert model["labels_saved"] > 0
    expect(page.locator("#figures .value").last).to_have_text(f"{model['random_labels']:,}")
    expect(page.locator("#figures")).to_contain_text(f"about {model['labels_saved']:,} saved")
    expect(page.locator("#coefficients .mark line")).to_have_count(3)
    expect(page.locator("#stages tbody tr")).to_have_count(len(stages))
    expect(page.get_by_role("row", name="Ann").get_by_role("cell").nth(1)).to_have_text(
        str(stages[0]["labels"])
    )
    assert json.loads(downloaded(page, "Model (JSON)"))["coefficients"] == model["coefficients"]


def test_coefficients_of_very_different_sizes_all_plot_readably(new_page, server):
    x, y = make_table(300)
    x = np.column_stack([x * [1e-7, -1e7], np.ones(300)])
    session = Session(server.http, x, y, source="pool", budget=40)
    session.run()
    page = new_page(viewport={"width": 360, "height": 640})
    open_page(page, server, "results", session)

    for name, side in [("x0", 1), ("x1", -1)]:
        row = page.get_by_role("row", name=name)
        zero, dot, plot = (row.locator(part).bounding_box() for part in (".zero", "circle", "svg"))
        assert 0.2 < side * (dot["x"] + dot["width"] / 2 - zero["x"]) / plot["width"] <= 0.51
        shown = row.get_by_role("cell").nth(1).inner_text().replace("\N{MINUS SIGN}", "-")
        exact = session.model()["coefficients"][int(name[1]) + 1]
        assert float(shown.replace(",", "")) == pytest.approx(exact, rel=0.01)
    expect(page.get_by_role("row", name="x2")).to_contain_text("not estimable")
    expect(page.locator("#warnings")).to_contain_text("x2")
    assert fits_the_screen(page)


def test_a_slipped_decimal_point_is_listed_and_corrected_in_place(page, server):
    session = pool(server, budget=60)
    wrong = session.queries()[0]
    right = round(session.y[int(wrong["point_id"])], 2)
    ok(session.post("/labels", {"labels": [{"query_id": wrong["id"], "value": 100 * right}]}))
    session.run()
    open_page(page, server, "results", session)
    field = page.get_by_label(f"Correct value for ID {wrong['point_id']}", exact=True)
    field.click()
    page.keyboard.type(f"{right}\n".replace(".", ","))
    expect(field).to_have_count(0)
    assert saved(session)[wrong["point_id"]] == right


def test_a_session_is_finished_given_a_larger_budget_and_deleted(page, server):
    session = pool(server)
    open_page(page, server, "results", session)
    click(page, "Finish now")
    click(page, "Finish")
    expect(page.locator("#status")).to_have_text("Complete")

    page.get_by_label("New total of labels").fill("5")
    page.keyboard.press("Enter")
    expect(page.locator("#budget-error")).to_contain_text("can only go up")
    page.get_by_label("New total of labels").fill("1,000")
    click(page, "Raise budget")
    expect(page.locator("#status")).to_have_text("Needs labels")
    assert session.view()["budget"] == 1000

    click(page, "Delete session")
    page.keyboard.press("Enter")  # Cancel has the focus
    assert session.get().is_success
    click(page, "Delete session")
    click(page, "Delete")
    page.wait_for_url(f"{server.url}/")
    open_page(page, server, "results", session)
    expect(page.locator("#page-error")).to_contain_text(session.id)
    expect(page.get_by_text("Loading")).to_be_hidden()


def test_open_rows_make_the_round_trip_through_a_sheet_and_then_a_file_is_predicted(page, server):
    session = pool(server, features=["a", "b"])
    open_page(page, server, "results", session)
    rows = csv_rows(downloaded(page, "Open rows (CSV)"))
    sheet = io.StringIO()
    writer = csv.DictWriter(sheet, rows[0])
    writer.writeheader()
    writer.writerows({**row, "value": 1 + 2 * float(row["a"])} for row in rows)
    choose_file(page, "Upload filled sheet", "Filled in on Monday\n" + sheet.getvalue())
    expect(page.get_by_text(f"Recorded {len(rows)} new labels")).to_be_visible()
    expect(page.locator("#sheet-report .warning")).to_contain_text("above")

    with page.expect_download() as download:
        choose_file(page, "Predict a file", "id,a,b\n=1+1,3,1\ngap,,1\n")
    first, gap = csv_rows(download.value.path().read_bytes())
    assert (first["id"], float(first["prediction"])) == ("'=1+1", pytest.approx(7))
    assert (gap["prediction"], "Row 3" in gap["note"]) == ("", True)


def test_a_stratified_stream_shows_its_stages_and_a_model_without_intervals(page, server):
    session = Session(server.http, *make_table(20_000), strategy="stratified", budget=120)
    session.run()
    open_page(page, server, "results", session)
    expect(page.locator("#stages tbody td:first-child")).to_have_text(["Pilot", "Strata", "Final"])
    expect(page.locator("#coefficients circle")).to_have_count(3)
    expect(page.get_by_label("New total of labels")).to_be_hidden()
