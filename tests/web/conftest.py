import os
import shutil
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.servers import Server
from tests.web.browsing import KEY

PATIENCE_MS = 30_000
OWN_SERVERS_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => reportViolation(`${event.violatedDirective} blocked ${event.blockedURI}`))"""


class _OtherSite(BaseHTTPRequestHandler):
    def do_GET(self):
        is_image = self.path.endswith(".svg")
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml" if is_image else "text/html")
        self.end_headers()
        image = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"/>'
        self.wfile.write(image if is_image else b"<!doctype html><title>Another site</title>")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def other_site():
    """To a browser, localhost and the service's 127.0.0.1 are unrelated sites."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://localhost:{site.server_port}"
        site.shutdown()


def _serve(tmp_path_factory, **config):
    folder = tmp_path_factory.mktemp("pages")
    clean = {name: text for name, text in os.environ.items() if not name.startswith("LABELBROKER_")}
    with ExitStack() as stack:
        with mock.patch.dict(os.environ, clean, clear=True):
            server = stack.enter_context(Server(f"sqlite:///{folder / 'db'}", folder, **config))
        yield server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The service as it comes: no key and no image hosts."""
    yield from _serve(tmp_path_factory)


@pytest.fixture(scope="session")
def keyed_server(tmp_path_factory, other_site):
    yield from _serve(tmp_path_factory, api_key=KEY, image_hosts=other_site)


# No wider scope: while Playwright runs, its event loop would break other folders' asyncio tests.
@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("LABELBROKER_TEST_CHROMIUM") or shutil.which("chromium")
    if not path:
        pytest.skip("no browser: put chromium on PATH, or name it in LABELBROKER_TEST_CHROMIUM")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[OWN_SERVERS_ONLY])
        yield browser
        browser.close()


@pytest.fixture
def new_page(browser):
    """Gives a page on a device of its own. Any script error, policy violation, alert, request to
    a host that is not `allowed`, or secret in a URL fails the test."""
    faults, contexts = [], []

    def make(allowed=(), **device):
        def check(request):
            is_own = request.url.startswith(("http://127.0.0.1:", "blob:", "data:", *allowed))
            sent = request.url.partition("#")[0]
            if not is_own or KEY in sent or "lba_" in sent:
                faults.append(f"request to {request.url}")

        context = browser.new_context(**device)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.expose_function("reportViolation", lambda text: faults.append(text))
        context.add_init_script(REPORT_VIOLATIONS)
        context.on("request", check)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        return context.new_page()

    yield make
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
