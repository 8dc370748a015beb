import re

import pytest
import sqlalchemy as sa

from labelbroker.storage.schema import metadata
from tests.support import outputs
from tests.support.sessions import Session, ok, refused


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture
def session(make_api):
    api = make_api(api_key="owner-key", max_failed_sign_ins=1000)
    api.headers.update(bearer("owner-key"))
    session = Session(api)
    session.open_first_stage()
    return session


def api_operations(session):
    for path, methods in ok(session.http.get("/openapi.json"))["paths"].items():
        filled = re.sub(r"\{\w+\}", "x", path.replace("{session_id}", session.id))
        yield from ((method, filled) for method in methods if path.startswith("/v1"))


def test_with_no_key_only_this_machines_own_pages_and_programs_may_call(api):
    for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        ok(api.get("/v1/sessions", headers={"Host": host, "Origin": f"http://{host}"}))
    for host in ("rebound.example", "localhost.example", "127.0.0.1.example", "[bad"):
        refused(api.get("/v1/sessions", headers={"Host": host}), 403, "foreign_host")
    body = {"features": 1, "budget": 50}
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        refused(api.post("/v1/sessions", json=body, headers=headers), 403, "foreign_origin")
    assert ok(api.get("/v1/sessions"))["items"] == []


def test_cors_is_by_allow_list(make_api):
    api = make_api(api_key="k", cors_origins="https://app.example")
    for origin, allowed in [("https://app.example", True), ("https://other.example", False)]:
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        preflight = api.options("/v1/sessions", headers=asking)
        answer = api.get("/v1/sessions", headers={"Origin": origin, **bearer("k")})
        for response in (preflight, answer):
            assert (response.headers.get("access-control-allow-origin") == origin) is allowed


def test_every_api_route_needs_the_key(session):
    for method, path in api_operations(session):
        for headers in ({"Authorization": ""}, bearer("owner-ke"), bearer("lba_guess")):
            response = session.http.request(method, path, headers=headers)
            refused(response, 401, "unauthorized")
            assert response.headers["www-authenticate"] == "Bearer"
    ok(session.http.get("/healthz", headers={"Authorization": ""}))


def test_several_keys_work_at_once_also_from_a_file(make_api, tmp_path):
    (tmp_path / "keys").write_text("# rotated monthly\nthird\r\n\n")
    api = make_api(api_key="first, second", api_key_file=tmp_path / "keys")
    for key in ("first", "second", "third"):
        ok(api.get("/v1/sessions", headers=bearer(key)))
    refused(api.get("/v1/sessions", headers=bearer("# rotated monthly")), 401, "unauthorized")


def test_a_token_can_make_only_an_annotators_calls_and_only_in_its_session(session):
    token = bearer(ok(session.post("/tokens"))["token"])
    allowed = {
        path.rpartition("/")[2]
        for method, path in api_operations(session)
        if session.http.request(method, path, headers=token).status_code != 403
    }
    assert allowed == {"claims", "labels", "release", "skip", "label"}
    other = Session(session.http)
    refused(other.post("/claims", {"annotator": "ann"}, headers=token), 403, "forbidden")


def test_a_token_labels_under_its_own_name_and_corrects_only_its_own_labels(session):
    token = bearer(ok(session.post("/tokens", {"annotator": "ann"}))["token"])
    claim = ok(session.post("/claims", {}, headers=token))
    assert set(claim["session"]) == set(outputs.SessionProgress.model_fields)
    ok(session.post("/labels", session.labels_for(claim["items"], annotator="bob"), headers=token))
    session.label(session.queries()[:1], annotator="ann")
    own, owners = session.queries("labeled")
    assert own["annotator"] == "ann"
    correction = {"json": {"value": 1}, "headers": token}
    ok(session.http.put(f"{session.path}/queries/{own['id']}/label", **correction))
    denied = session.http.put(f"{session.path}/queries/{owners['id']}/label", **correction)
    refused(denied, 403, "not_your_label")


def test_a_token_never_sees_the_labels_own_column(api):
    session = Session(api, source="pool", features=1, label={"name": "price"})
    data = {"Price (USD)": 7, "note": "chipped"}
    ok(session.post("/points", {"points": [{"x": [row], "data": data} for row in range(5)]}))
    ok(session.post("/start"))
    token = bearer(ok(session.post("/tokens", {"annotator": "ann"}))["token"])
    (claimed,) = ok(session.post("/claims", {}, headers=token))["items"]
    released = ok(session.post(f"/queries/{claimed['id']}/release", headers=token))["query"]
    (blind,) = session.claim("bob", blind=True)["items"]
    assert claimed["data"] == released["data"] == blind["data"] == {"note": "chipped"}
    assert session.claim("bob")["items"][0]["data"] == data


def test_a_token_is_stored_hashed_and_can_be_revoked(session):
    once = {"Idempotency-Key": "k"}
    issued = ok(session.post("/tokens", {"annotator": "ann"}, headers=once))
    assert ok(session.post("/tokens", {"annotator": "ann"}, headers=once)) == {
        **issued,
        "token": None,
    }
    with session.http.app.state.broker.database.read() as connection:
        stored = [connection.execute(sa.select(table)).all() for table in metadata.sorted_tables]
    assert not any(
        issued["token"] in str(value) for rows in stored for row in rows for value in row
    )
    assert [token["id"] for token in ok(session.get("/tokens"))["items"]] == [issued["id"]]
    ok(session.http.delete(f"{session.path}/tokens/{issued['id']}"))
    refused(session.post("/claims", {}, headers=bearer(issued["token"])), 401, "unauthorized")
    refused(session.http.delete(f"{session.path}/tokens/{issued['id']}"), 404, "token_not_found")


def test_guessing_is_throttled_without_locking_out_those_signed_in(make_api):
    api = make_api(api_key="used,unused", max_failed_sign_ins=3)
    ok(api.get("/v1/sessions", headers=bearer("used")))
    statuses = [api.get("/v1/sessions", headers=bearer(n)).status_code for n in range(5)]
    assert statuses == [401, 401, 401, 429, 429]
    lucky_guess = api.get("/v1/sessions", headers=bearer("unused"))
    refused(lucky_guess, 429, "too_many_failed_sign_ins")
    assert 0 < int(lucky_guess.headers["retry-after"]) <= 60
    ok(api.get("/v1/sessions", headers=bearer("used")))
