"""The real Caddy, with the project's Caddyfile."""

from contextlib import contextmanager, suppress

import httpx

from tests.operating.installed import TOOLS
from tests.operating.processes import ROOT, started
from tests.support.servers import free_port, wait_until

CADDYFILE = ROOT / "docker/Caddyfile"


def caddy_variables(folder, replicas, port):
    homes = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_DATA_HOME"], str(folder))
    addresses = " ".join(f"127.0.0.1:{each}" for each in replicas)
    return {"REPLICAS": addresses, "PROXY_HOST": "127.0.0.1", "PROXY_PORT": str(port), **homes}


@contextmanager
def proxy_for(replicas, folder):
    """Gives its URL. Its log is `proxy.log` in `folder`."""
    port, log = free_port(), folder / "proxy.log"
    url = f"http://127.0.0.1:{port}"
    variables = caddy_variables(folder, [each.port for each in replicas], port)
    command = [TOOLS / "caddy", "run", "--config", CADDYFILE]
    with started(command, folder, log, log, **variables) as process:

        def answers():
            assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                return httpx.get(f"{url}/healthz").is_success

        wait_until(answers, "the proxy to start")
        yield url
