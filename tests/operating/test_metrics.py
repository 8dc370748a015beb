from prometheus_client.parser import text_string_to_metric_families

from tests.support.service import in_process
from tests.support.sessions import Session, ok, refused


def scrape(api):
    """Each sample's value, by its name and then its label values."""
    families = text_string_to_metric_families(api.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return {(s.name.removeprefix("labelbroker_"), *s.labels.values()): s.value for s in samples}


def test_the_figures_agree_with_the_sessions(api):
    Session(api)
    Session(api).send(110)
    waiting = Session(api)
    waiting.label(waiting.open_first_stage()[:3])
    Session(api).run()
    pool = Session(api, source="pool")
    ok(pool.post(f"/queries/{pool.open_first_stage()[0]['id']}/skip"))

    views, figures = ok(api.get("/v1/sessions"))["items"], scrape(api)
    states = ("collecting", "sampling", "waiting", "complete")
    assert [figures["sessions", state] for state in states] == [1, 1, 2, 1]
    assert figures["labels",] == 23
    assert figures["skipped_queries",] == 1
    assert figures["open_queries",] == sum(view["pending"] for view in views)
    assert figures["points_seen",] == sum(view["points_seen"] for view in views)
    assert figures["database_up",] == 1


def test_requests_are_counted_under_a_fixed_set_of_labels(sqlite_api):
    for number in range(3):
        sqlite_api.get(f"/v1/sessions/{number}")
        sqlite_api.request(f"METHOD{number}", f"/v1/nowhere/{number}")
    sqlite_api.get("/static/icon.svg")
    figures, route = scrape(sqlite_api), "/v1/sessions/{session_id}"
    assert {key[1:]: n for key, n in figures.items() if key[0] == "http_requests_total"} == {
        ("GET", route, "404"): 3,
        ("OTHER", "unrouted", "404"): 3,
        ("GET", "pages", "200"): 1,
    }
    assert figures["http_request_duration_seconds_count", "GET", route] == 3
    assert figures["http_request_duration_seconds_sum", "GET", route] > 0


def test_metrics_need_the_key_and_not_just_a_token(sqlite_url):
    with in_process(sqlite_url, api_key="key") as api:
        refused(api.get("/metrics"), 401, "unauthorized")
        api.headers["Authorization"] = "Bearer key"
        assert scrape(api)["labels",] == 0
        token = ok(Session(api).post("/tokens", {}))["token"]
        refused(api.get("/metrics", headers={"Authorization": f"Bearer {token}"}), 403, "forbidden")
