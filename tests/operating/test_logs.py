import json
import logging
import socket
import sys

import httpx
import pytest

from labelbroker.monitoring.logs import JsonFormatter
from tests.operating.processes import serving
from tests.support.sessions import Session, ok

pytestmark = pytest.mark.xdist_group("logging server")

KEY = "key-that-must-not-leak"
VALUE = "987654.321"
FORGED = '\n{"level": "error", "message": "forged"}\u2028\x1b[2J'

# The real command, with predictions that fail in every talkative way.
FAULTY_SERVE = """
import logging, warnings
from labelbroker.broker.results import predictions
from labelbroker.cli import main

def fail(broker, session_id, upload, *_, **__):
    text = upload.content.decode()
    warnings.warn(f"cell {text} is odd")
    logging.getLogger("some.library").error(f"could not read {text}")
    try:
        float(text)
    except ValueError as error:
        logging.getLogger("labelbroker").warning("Reading failed: %s", error)
        raise KeyError(text) from error

assert predictions.predict
predictions.predict = fail
main(["serve", "--log-level", "debug"])
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    command = [sys.executable, "-c", FAULTY_SERVE]
    folder = tmp_path_factory.mktemp("logs")
    with serving(folder, command=command, LABELBROKER_API_KEY=KEY) as server:
        yield server


def settled_log(server):
    last = server.http.get("/healthz").headers["x-request-id"]
    server.log_line(request_id=last)
    return server.log.read_text() + server.output.read_text()


def test_a_request_has_one_line_under_the_id_that_its_caller_gets(server):
    session = Session(server.http)
    response = session.get("/model")
    line = server.log_line(request_id=response.headers["x-request-id"])
    assert line.pop("milliseconds") > 0
    assert line.pop("time").endswith("Z")
    assert line == {
        "level": "info",
        "logger": "labelbroker.requests",
        "message": "request",
        "process": server.process.pid,
        "request_id": response.headers["x-request-id"],
        "method": "GET",
        "route": "/v1/sessions/{session_id}/model",
        "status": 409,
        "client": "127.0.0.1",
        "session_id": session.id,
        "code": response.json()["code"],
    }


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        (b"job-7:a.b_c", True),
        (b'a"b', False),
        (b"a b", False),
        (b"\xe9", False),
        (b"a" * 101, False),
    ],
)
def test_a_callers_request_id_is_kept_only_if_it_is_plain(server, sent, kept):
    identifier = server.http.get("/healthz", headers={"X-Request-Id": sent}).headers["x-request-id"]
    assert identifier == sent.decode() if kept else len(bytes.fromhex(identifier)) == 8
    assert server.log_line(request_id=identifier)["level"] == "debug"


def test_no_secret_or_value_is_logged_wherever_it_was_put(server):
    session = Session(server.http, name=VALUE)
    query = session.open_first_stage()[0]
    token = ok(session.post("/tokens", {}))["token"]
    label = {"query_id": query["id"], "value": float(VALUE), "annotator": VALUE}
    ok(session.post("/labels", {"labels": [label]}, headers={"Authorization": f"Bearer {token}"}))
    answers = [
        session.post("/labels", {"labels": [{**label, "value": 1}]}),
        session.post("/points", {"points": [[float(VALUE), f"{VALUE} kg"]]}),
        session.get("/queries", token=token, status=VALUE),
        server.http.get(f"/v1/sessions/{KEY}"),
        server.http.get(f"/{token}?key={KEY}", headers={"Referer": KEY, "User-Agent": KEY}),
        server.http.get("/v1/sessions", headers={"Authorization": f"Bearer {KEY}x"}),
    ]
    assert [answer.status_code for answer in answers] == [409, 422, 422, 404, 404, 401]
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(f"{KEY} /?{token} HTTP/1.1\r\n\r\n".encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 400")
    log = settled_log(server)
    for secret in (KEY, token, VALUE, str(query["x"][0])):
        assert secret not in log
    server.log_line(logger="uvicorn.error", message="Invalid HTTP request received.")


def test_a_failure_is_logged_by_type_and_place_with_none_of_its_text(server):
    path = f"{server.url}{Session(server.http).path}/predictions"
    headers = {"Authorization": f"Bearer {KEY}", "X-Request-Id": "failing"}
    response = httpx.post(path, json={"points": [[float(VALUE), 1]]}, headers=headers)
    assert (response.status_code, response.headers["x-request-id"]) == (500, "failing")

    failure = server.log_line(request_id="failing", logger="uvicorn.error")
    assert [each["type"] for each in failure["exceptions"]] == ["KeyError", "ValueError"]
    assert failure["exceptions"][0]["frames"][-1].endswith(" in fail")
    server.log_line(request_id="failing", message="Reading failed: ValueError")
    server.log_line(request_id="failing", logger="some.library")
    server.log_line(request_id="failing", level="error", status=500)
    warning = server.log_line(request_id="failing", logger="py.warnings")
    assert warning["message"].endswith("UserWarning")
    assert VALUE not in settled_log(server)


def test_users_text_cannot_forge_a_line(server):
    session = Session(server.http)
    server.http.get(httpx.URL(path="/v1/sessions/%0A%7B%22message%22:%22forged%22%7D"))
    session.post("/claims", {"annotator": FORGED})
    session.get("/queries", status=FORGED)
    session.post("/predictions", content=FORGED, headers={"Connection": "close"})
    assert "forged" not in settled_log(server)
    assert all("logger" in line for line in server.log_lines())


def test_any_text_in_a_message_stays_inside_its_line():
    record = logging.makeLogRecord({"name": "labelbroker", "msg": "%s.", "args": (FORGED,)})
    record.levelname = "INFO"
    (line,) = JsonFormatter().format(record).splitlines()
    assert line.isprintable()
    assert json.loads(line)["message"] == f"{FORGED.lstrip()}."
