import re

import httpx
import pytest
import yaml

from labelbroker.config import MEBIBYTE, Config
from tests.operating.installed import TOOLS
from tests.operating.processes import ROOT, run, succeeded
from tests.operating.proxy import CADDYFILE, caddy_variables, proxy_for
from tests.support.servers import free_port
from tests.support.sessions import Session, refused

COMPOSE = ROOT / "docker/compose.yaml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
REPLICA = SERVICES["replica-1"]


def test_the_compose_file_follows_the_compose_specification():
    command = [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    succeeded(run(command, ROOT))


def test_the_caddyfile_is_valid_and_formatted(tmp_path):
    variables = caddy_variables(tmp_path, [free_port()], free_port())
    succeeded(run([TOOLS / "caddy", "validate", "--config", CADDYFILE], tmp_path, **variables))
    assert succeeded(run([TOOLS / "caddy", "fmt", CADDYFILE], tmp_path)) == CADDYFILE.read_text()


def test_no_secret_has_a_default_and_only_the_proxy_is_published():
    settings = [pair for service in SERVICES.values() for pair in service["environment"].items()]
    secrets = [value for name, value in settings if re.search("KEY|PASSWORD", name)]
    assert secrets
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["proxy"]
    replicas = [f"{name}:8000" for name, service in SERVICES.items() if service == REPLICA]
    assert SERVICES["proxy"]["environment"]["REPLICAS"].split() == replicas


def test_the_replicas_get_every_setting_but_keep_their_address():
    assert [file["path"] for file in REPLICA["env_file"]] == [".env"]
    assert REPLICA["environment"]["LABELBROKER_PORT"] == "8000"


def test_the_proxys_limits_and_the_grace_period_fit_the_services():
    config, text = Config(), CADDYFILE.read_text()
    assert int(re.search(r"max_size (\d+)MiB", text)[1]) * MEBIBYTE > config.max_body_bytes
    assert int(re.search(r"keepalive (\d+)s", text)[1]) < config.client_timeout_seconds
    assert int(REPLICA["stop_grace_period"].removesuffix("s")) > config.drain_seconds


@pytest.mark.slow
def test_the_proxy_spreads_a_session_over_replicas_and_outlives_them(
    start_server, sqlite_url, tmp_path
):
    settings = {"api_key": "key", "trusted_proxies": "127.0.0.1"}
    replicas = [start_server(sqlite_url, **settings) for _ in range(2)]
    headers = {"Authorization": "Bearer key", "X-Forwarded-For": "192.0.2.1"}
    with (
        proxy_for(replicas, tmp_path) as url,
        httpx.Client(base_url=url, headers=headers, timeout=60) as http,
    ):
        session = Session(http)
        session.open_first_stage()
        for replica in replicas:
            assert session.id in replica.log.read_text()
            assert "192.0.2.1" not in replica.log.read_text()  # a caller cannot name itself
        assert http.get("/metrics").status_code == 404
        too_long = bytes(Config().max_body_bytes + 1)
        refused(session.post("/points", content=too_long), 413, "body_too_large")

        replicas[0].kill()
        assert session.run()["labels"] == 20
        replicas[1].kill()
        response = session.get("/queries", status="a-private-value")
        refused(response, 503, "no_replica")
        assert response.headers["retry-after"].isdecimal()
    assert "a-private-value" not in (tmp_path / "proxy.log").read_text()
