"""What other people's HTTP clients and probes send."""

import json
import re
import socket
from contextlib import nullcontext

import pytest

from tests.operating.processes import run, succeeded
from tests.operating.proxy import proxy_for
from tests.support.servers import Server
from tests.support.sessions import Session, refused


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("http")
    with Server(f"sqlite:///{folder}/labelbroker.db", folder) as server:
        yield server


@pytest.mark.parametrize("proxied", [False, True])
def test_curl_offering_http2_keeps_its_body(server, tmp_path, proxied):
    session = Session(server.http, source="pool")
    (tmp_path / "points").write_text(json.dumps(session.points(0, 4000)))

    with proxy_for([server], tmp_path) if proxied else nullcontext(server.url) as url:

        def curl(route, body, *options):
            command = ["curl", "--http2", "--silent", "--fail-with-body", "--json", body, *options]
            return json.loads(succeeded(run([*command, url + session.path + route], tmp_path)))

        assert curl("", '{"budget": 30}', "--request", "PATCH")["budget"] == 30
        assert curl("/tokens", '{"annotator": "a"}')["annotator"] == "a"
        chunked = ["--header", "Transfer-Encoding: chunked", "--header", "Expect: 100-continue"]
        assert curl("/points", "@points", *chunked)["consumed"] == 4000


@pytest.mark.parametrize("protocol", ["h2c", "websocket"])
@pytest.mark.parametrize("piece", [1, 10_000])
def test_offers_on_one_connection_are_each_answered_once(server, protocol, piece):
    path = Session(server.http).path

    def request(budget, connection):
        body = json.dumps({"budget": budget})
        return (
            f"PATCH {path} HTTP/1.1\r\nHost: localhost\r\nConnection: {connection}\r\n"
            f"Upgrade: {protocol}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\n\r\n{body}"
        ).encode()

    sent = (
        request(31, "Upgrade")
        + request(32, "Upgrade")
        + request(33, "Upgrade\r\nConnection: close")
    )
    with socket.create_connection(("127.0.0.1", server.port), timeout=20) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for start in range(0, len(sent), piece):
            connection.sendall(sent[start : start + piece])
        answers = b"".join(iter(lambda: connection.recv(65_536), b"")).decode()
    assert re.findall(r'"budget":(\d+)', answers) == ["31", "32", "33"]


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_a_probe_may_use_head(server, path):
    response = server.http.head(path)
    assert (response.status_code, response.content) == (200, b"")


def test_a_wrong_method_is_told_every_right_one(server):
    documented = server.http.get("/openapi.json").json()["paths"]
    wanted = {path: set(map(str.upper, methods)) for path, methods in documented.items()}
    wanted |= {path: {"GET", "HEAD"} for path in ("/healthz", "/readyz", "/", "/static/icon.svg")}
    for path, methods in wanted.items():
        response = server.http.request("TRACE", re.sub(r"\{\w+\}", "x", path))
        refused(response, 405, "method_not_allowed")
        assert set(response.headers["allow"].split(", ")) == methods, path
