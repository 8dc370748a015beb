"""A file that is sent once, previewed, and then made a pool."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from scipy import stats

from labelbroker.storage.schema import uploads
from tests.support.sessions import Session, ok, refused
from tests.support.studies import make_study

YES_OR_NO = {"name": "toxic", "choices": [{"name": "no", "value": 0}, {"name": "yes", "value": 1}]}
BY_SHOP = {"features": [{"name": "shop", "type": "category"}], "intercept": False}


def keep(api, table, **request):
    content = table if isinstance(table, bytes) else table.to_csv(index=False).encode()
    return ok(api.post("/v1/uploads", files={"file": ("t.csv", content)}, **request))["id"]


def preview(api, upload, assume=None, **settings):
    body = {"settings": {"source": "pool", "budget": 1, **settings}, "assume": assume or {}}
    return api.post(f"/v1/uploads/{upload}/preview", json=body)


def at_budget(seen):
    return next(each for each in seen["precision"] if each["labels"] == seen["budget"])


def stored_parts(api):
    with api.app.state.broker.database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(uploads))


def test_a_kept_file_stands_in_for_a_body_until_it_is_deleted(api, monkeypatch):
    monkeypatch.setattr("labelbroker.broker.core.uploads._PART_BYTES", 100)
    frame = make_study(40)[0]
    upload = keep(api, frame)
    assert stored_parts(api) > 10
    inspected = ok(api.post("/v1/columns", params={"upload": upload}))
    assert inspected == ok(api.post("/v1/columns", content=frame.to_csv(index=False)))
    session = Session(api, features=["size"], source="pool", budget=40)
    refused(session.post("/points", [[1]], params={"upload": upload}), 422, "invalid_request")
    ok(session.post("/points", params={"upload": upload}))
    ok(session.post("/start"))
    assert sorted(query["x"]["size"] for query in session.queries()) == sorted(frame["size"])

    ok(api.delete(f"/v1/uploads/{upload}"))
    assert stored_parts(api) == 0
    refused(api.delete(f"/v1/uploads/{upload}"), 404, "upload_not_found")
    refused(api.post("/v1/columns", params={"upload": "\0"}), 404, "upload_not_found")


def test_a_repeat_keeps_one_file_and_an_old_one_is_dropped(api):
    once = {"headers": {"Idempotency-Key": "k"}}
    upload = keep(api, b"a\n1\n", **once)
    assert (keep(api, b"a\n1\n", **once), stored_parts(api)) == (upload, 1)
    refused(api.post("/v1/uploads", content="a\n2\n", **once), 422, "idempotency_key_reused")

    with api.app.state.broker.database.write() as connection:
        connection.execute(sa.update(uploads).values(created_at=uploads.c.created_at - 3601))
    refused(preview(api, upload), 404, "upload_not_found")
    ok(api.delete(Session(api).path))
    assert stored_parts(api) == 0


def test_a_token_can_neither_keep_nor_read_a_file(sqlite_api):
    upload, session = keep(sqlite_api, b"a\n1\n"), Session(sqlite_api)
    for headers in (session.token("ann"), session.token(read_only=True)):
        for path in ("/v1/uploads", f"/v1/uploads/{upload}/preview"):
            refused(sqlite_api.post(path, json={}, headers=headers), 403, "forbidden")


def test_columns_that_make_no_model_are_described_on_request(sqlite_api):
    notes = [f"note number {at} of a long and rambling kind" for at in range(200)]
    frame = pd.DataFrame({"text": notes, "price": ["NA"] * 197 + ["5", "7", "5"]})
    upload = {"upload": keep(sqlite_api, frame)}
    refused(sqlite_api.post("/v1/columns", params=upload), 422, "no_features")
    text, price = ok(sqlite_api.post("/v1/columns", params=upload | {"check": False}))["columns"]
    facts = ("type", "filled", "values", "lowest")
    assert [text[fact] for fact in facts] == [None, 200, [], None]
    assert [price[fact] for fact in facts] == ["number", 3, ["5", "7"], 5]


def test_a_share_with_nothing_to_go_by_gets_the_textbook_margin(sqlite_api):
    upload = keep(sqlite_api, make_study(2000)[0])
    question = {"features": [], "label": YES_OR_NO, "budget": 400, "target_margin": 0.03}
    for assume, share in (({}, 0.5), ({"mean": 0.005}, 0.005)):
        seen = ok(preview(sqlite_api, upload, assume, **question))
        variance = share * (1 - share)
        margin = stats.t.ppf(0.975, 399) * np.sqrt(variance / 399 * (1 - 400 / 2000))
        assert (seen["grounds"], seen["mean"]) == ("assumption", share)
        assert at_budget(seen)["margins"] == pytest.approx([margin], rel=1e-3)
        needed = 1 / (0.03**2 / 1.96**2 / variance + 1 / 2000)
        assert seen["labels_needed"] == seen["random_labels_needed"] == pytest.approx(needed, abs=4)
    assert "above 0 and below 1" in refused(
        preview(sqlite_api, upload, {"mean": 12}, **question), 422, "invalid_request"
    )


def test_an_amount_with_nothing_to_go_by_is_previewed_in_its_own_spreads(sqlite_api):
    frame = make_study(2000)[0]
    upload, question = keep(sqlite_api, frame), {"features": ["size"], "focus": ["size"]}
    bare = ok(preview(sqlite_api, upload, **question))
    stated = ok(preview(sqlite_api, upload, {"spread": 50}, **question))
    assert (bare["spread"], bare["budget"], bare["names"]) == (None, 200, ["size"])
    assert [(each["name"], each["spread"]) for each in bare["features"]] == [("size", 1)]
    usual = 1.97 * 50 / frame["size"].std() * np.sqrt(0.9 / 198)
    assert at_budget(stated)["random_margins"] == pytest.approx([usual], rel=0.01)
    assert at_budget(stated)["margins"] == pytest.approx([50 * at_budget(bare)["margins"][0]])


@pytest.mark.parametrize("grounds", ["known_labels", "guesses"])
def test_a_session_ends_near_the_margin_that_its_preview_foretold(sqlite_api, grounds):
    frame, toxic = make_study()
    settings = {**BY_SHOP, "label": YES_OR_NO, "hints": "rest", "budget": 400, "seed": 1}
    settings |= {"strategy": "adaptive", "focus": ["shop"], "guesses": ["toxic"]}
    frame = frame.rename(columns={"llm": "toxic"})  # a guess may have the label's name
    if grounds == "known_labels":
        frame["checked"] = pd.Series(toxic).where(frame.index < 150)
        settings["known_labels"] = {"column": "checked"}
    upload = keep(sqlite_api, frame)
    # A judge who is wrong on one row in twenty, where half are toxic, explains about 0.9 squared.
    assume = {"explained": 0.8} if grounds == "guesses" else {}
    seen = ok(preview(sqlite_api, upload, assume, **settings))
    assert (seen["grounds"], seen["known_labels"]) == (grounds, 150 * (grounds == "known_labels"))

    session = Session(sqlite_api, np.zeros((1, 1)), toxic, source="pool", **settings)
    ok(session.post("/points", params={"upload": upload}))
    assert ok(session.post("/start"))["columns"] == seen["columns"]
    assert "toxic" not in str(session.claim("ann", blind=True)["items"])
    session.run()
    model, foretold = session.model(), at_budget(seen)
    assert 0.6 < model["margin"] / max(foretold["margins"]) < 1.4
    assert model["random_margin"] == pytest.approx(max(foretold["random_margins"]), rel=0.1)


@pytest.mark.parametrize(
    ("table", "settings", "code"),
    [
        (b"a,b\n1,2\n", {"features": ["a"]}, "unusable_points"),
        (b"a,b\n", {"features": ["a"], "known_labels": {"column": "b"}}, "unusable_points"),
        (b"a,b\n1,\n2,\n", {"features": ["a"], "known_labels": {"column": "b"}}, "no_known_labels"),
        (b"a\n1\n2\n", {"features": ["a"], "source": "stream"}, "unsupported_combination"),
    ],
)
def test_a_preview_refuses_what_a_pool_would(sqlite_api, table, settings, code):
    refused(preview(sqlite_api, keep(sqlite_api, table), **settings), 422, code)


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("a,b\n1,5\n2,6\n3,9\n", {"known_labels": {"column": "b"}}),
        ("a,b\n1,5\n2,\n3,9\n", {"known_labels": {"column": "b", "random": True}, "budget": 0}),
        ("a\n7\n7\n7\n", {"focus": ["a"], "target_margin": 1, "family": "poisson"}),
        ("a\n1e-90\n2e-90\n1e90\n", {"family": "logistic", "penalty": 1, "budget": 999}),
    ],
    ids=["all known", "no budget", "a constant focus", "extreme"],
)
def test_odd_pools_have_a_preview(sqlite_api, table, settings):
    seen = ok(preview(sqlite_api, keep(sqlite_api, table.encode()), features=["a"], **settings))
    assert seen["budget"] <= seen["rows"] - seen["known_labels"]
    assert np.isfinite(at_budget(seen)["margins"]).all()
