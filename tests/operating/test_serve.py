import os
import signal
import socket
import sqlite3
import time
from contextlib import closing

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from labelbroker.broker.answers.tokens import PREFIX
from tests.operating.processes import LABELBROKER, error_line, run, serving
from tests.support.servers import free_port, wait_until
from tests.support.sessions import ok

pytestmark = pytest.mark.slow

SESSION = b'{"features": 1, "budget": 100}'
HEAD = (
    b"POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    b"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(SESSION)
)


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=20)


def begin_request(server):
    """A connection on which the service is waiting for a body."""
    connection = connect(server)
    connection.sendall(HEAD)
    assert connection.recv(4096).startswith(b"HTTP/1.1 100")
    return connection


def refuses_connections(server):
    try:
        connect(server).close()
    except ConnectionError:
        return True
    return False


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "--multiprocessing-fork" in child.cmdline()]


def requests_counted(server, route):
    families = text_string_to_metric_families(httpx.get(f"{server.url}/metrics").text)
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == "labelbroker_http_requests_total" and sample.labels["route"] == route
    )


@pytest.mark.parametrize(
    ("options", "variables", "words"),
    [
        (["--host", "0.0.0.0"], {"LABELBROKER_API_KEY": " , "}, "Set LABELBROKER_API_KEY"),
        ([], {"LABELBROKER_TRUSTED_PROXIES": "nginx"}, "LABELBROKER_TRUSTED_PROXIES: 'nginx'"),
        (["--api-key-file", "missing"], {}, "Cannot read the key file missing"),
        ([], {"LABELBROKER_API_KEY_FILE": "comments"}, "holds no key"),
        (["--api-key-file", "utf-16"], {}, "as UTF-8"),
        (["--database-url", "sqlite:///no/folder.db"], {}, "folder must exist"),
        (["--database-url", "sqlite:///newer.db"], {}, "newer than this labelbroker"),
    ],
)
def test_what_stops_the_start_is_said_in_one_line(tmp_path, options, variables, words):
    (tmp_path / "comments").write_text("# rotated out\n\n")
    (tmp_path / "utf-16").write_text("a key", encoding="utf-16")
    with closing(sqlite3.connect(tmp_path / "newer.db")) as newer:
        newer.execute("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    result = run([*LABELBROKER, "serve", "--port", "0", *options], tmp_path, **variables)
    assert words in error_line(result)
    assert not (tmp_path / "labelbroker.db").exists()


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        line = error_line(run([*LABELBROKER, "serve", "--port", port], tmp_path))
    assert f"Cannot listen on 127.0.0.1:{port}" in line
    assert "--port" in line


def test_an_unreachable_database_is_named_without_its_password(tmp_path):
    port = free_port()
    url = f"postgresql://someone:hunter2@127.0.0.1:{port}/labels"
    command = [*LABELBROKER, "serve", "--port", "0", "--database-url", url]
    line = error_line(run(command, tmp_path, LABELBROKER_DATABASE_TIMEOUT_SECONDS="0.2"))
    assert f"port {port}" in line
    assert "hunter2" not in line


@pytest.mark.skipif(not os.path.exists("/proc/net/if_inet6"), reason="needs IPv6 on Linux")
def test_options_overrule_variables_and_ipv6_is_announced_as_a_url(tmp_path):
    variables = {"LABELBROKER_HOST": "127.0.0.1", "LABELBROKER_DATABASE_URL": "sqlite:///chosen.db"}
    with serving(tmp_path, "--host", "::1", **variables) as server:
        assert ok(server.http.get("/readyz")) == {"status": "ok"}
        line = f"labelbroker is at http://[::1]:{server.port} (database: sqlite:///chosen.db)\n"
        assert server.output.read_text() == line


def test_numpy_loads_only_after_blas_is_held_to_one_thread(tmp_path):
    script = """
import os, sys
from labelbroker.cli import main

def report(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("OPENBLAS_NUM_THREADS"), flush=True)
        os._exit(0)

sys.addaudithook(report)
main(["serve", "--port", "0"])
"""
    unset = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "")
    assert run([LABELBROKER[0], "-c", script], tmp_path, **unset).stdout == "1\n"


def test_sigterm_finishes_the_requests_under_way_and_takes_no_more(tmp_path):
    with (
        serving(tmp_path, LABELBROKER_DRAIN_SECONDS="2") as server,
        begin_request(server) as prompt,
        begin_request(server) as stalled,
    ):
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: refuses_connections(server), "the port to close")
        prompt.sendall(SESSION)
        assert prompt.recv(4096).startswith(b"HTTP/1.1 201")
        assert stalled.recv(4096).startswith(b"HTTP/1.1 503")
        assert server.process.wait(20) == 0
    assert not (tmp_path / "labelbroker.db-wal").exists()  # the file alone is whole again


def test_workers_are_counted_together_replaced_and_drained(tmp_path):
    with serving(tmp_path, "--workers", "2") as server:
        first, second = workers_of(server)
        for resting in (first, second):
            resting.suspend()
            for _ in range(3):
                ok(httpx.get(f"{server.url}/v1/sessions"))
            assert requests_counted(server, "/v1/sessions") == (3 if resting is first else 6)
            resting.resume()

        first.kill()
        server.log_line(message=f"Worker {first.pid} ended with -9; replacing it.")
        second.suspend()
        assert requests_counted(server, "/v1/sessions") == 6  # the new worker answers
        second.resume()

        workers = workers_of(server)
        with begin_request(server) as connection:
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: refuses_connections(server), "the port to close")
            connection.sendall(SESSION)
            assert connection.recv(4096).startswith(b"HTTP/1.1 201")
        assert server.process.wait(20) == 0
        assert [worker.is_running() for worker in workers] == [False, False]
        assert len(server.output.read_text().splitlines()) == 1


@pytest.mark.skipif(not psutil.LINUX, reason="reads a worker's environment")
def test_on_windows_one_worker_serves_however_many_are_asked_for(tmp_path):
    as_on_windows = (
        "import platform; platform.system = lambda: 'Windows'; "
        "from labelbroker.cli import main; main()"
    )
    command = [LABELBROKER[0], "-c", as_on_windows, "serve"]
    with serving(tmp_path, "--workers", "2", command=command) as server:
        ok(server.http.get("/readyz"))
        assert psutil.Process(server.process.pid).children() == []
        assert "one worker" in server.log_line(level="warning")["message"]


def test_workers_die_with_a_killed_parent_and_leave_nothing(tmp_path):
    with serving(tmp_path, LABELBROKER_WORKERS="2") as server:
        folder = workers_of(server)[0].environ()["PROMETHEUS_MULTIPROC_DIR"]
        assert os.path.isdir(folder)
        server.process.kill()
        wait_until(lambda: refuses_connections(server), "the workers to free the port")
        assert not os.path.exists(folder)


@pytest.mark.xdist_group("impatient server")
class TestConnections:
    @pytest.fixture(scope="class")
    @staticmethod
    def server(tmp_path_factory):
        with serving(
            tmp_path_factory.mktemp("impatient"),
            LABELBROKER_CLIENT_TIMEOUT_SECONDS="1",
            LABELBROKER_TRUSTED_PROXIES="127.0.0.1",
            LABELBROKER_MAX_FAILED_SIGN_INS="2",
        ) as server:
            yield server

    def test_silent_and_stalled_clients_are_dropped(self, server):
        with connect(server) as silent, begin_request(server) as stalled:
            assert silent.recv(4096) == stalled.recv(4096) == b""
        server.log_line(code="incomplete_body")

    def test_headers_that_trickle_for_ever_are_dropped(self, server):
        def trickle(connection):
            for byte in HEAD:
                connection.sendall(bytes([byte]))
                time.sleep(0.1)

        with connect(server) as connection, pytest.raises(ConnectionError):
            trickle(connection)

    def test_a_slow_body_that_keeps_coming_is_served(self, server):
        with begin_request(server) as connection:
            for byte in SESSION:
                connection.sendall(bytes([byte]))
                time.sleep(0.06)
            assert connection.recv(4096).startswith(b"HTTP/1.1 201")

    def test_a_client_that_waits_for_the_service_is_kept(self, server):
        file = psutil.Process(server.process.pid).cwd() + "/labelbroker.db"
        with closing(sqlite3.connect(file)) as writer, begin_request(server) as connection:
            writer.execute("BEGIN IMMEDIATE")
            connection.sendall(SESSION)
            time.sleep(1.6)
            writer.rollback()
            assert connection.recv(4096).startswith(b"HTTP/1.1 201")

    def test_endless_headers_are_refused(self, server):
        with connect(server) as connection:
            connection.sendall(b"GET / HTTP/1.1\r\nCookie: " + b"a" * 65_536)
            assert b"headers are larger than" in connection.recv(4096)

    @pytest.mark.skipif(not psutil.LINUX, reason="calls from a second loopback address")
    def test_only_a_trusted_proxy_can_name_the_client(self, server):
        def guess(source, named):
            headers = {"Authorization": f"Bearer {PREFIX}wrong", "X-Forwarded-For": named}
            with httpx.Client(transport=httpx.HTTPTransport(local_address=source)) as client:
                return client.get(f"{server.url}/v1/sessions", headers=headers).status_code

        proxy, stranger = "127.0.0.1", "127.0.0.2"
        assert [guess(proxy, "192.0.2.1") for _ in range(3)] == [401, 401, 429]
        assert guess(proxy, "192.0.2.2") == 401
        assert guess(proxy, "192.0.2.2, 192.0.2.1") == 429  # the proxy adds the last
        assert [guess(stranger, f"192.0.2.{n}") for n in (3, 4, 5)] == [401, 401, 429]
        server.log_line(client="192.0.2.2")
