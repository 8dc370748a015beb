"""Every `sh` and `python` example in the docs runs, and every link leads somewhere."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DEFAULT_URL = "http://127.0.0.1:8000"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A reader's `curl -s` prints a refusal and goes on. Here it must fail the test.
STRICT_SHELL = 'set -euo pipefail\ncurl() { command curl --fail --show-error "$@"; }\n'


def programs(page):
    """A page's shell blocks share their variables, and so do its Python blocks."""
    blocks = FENCE.findall(page.read_text())
    languages = dict.fromkeys(language for language, _ in blocks if language in ("sh", "python"))
    return {
        each: "\n".join(code for language, code in blocks if language == each) for each in languages
    }


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if programs(page)], ids=lambda p: p.name)
def test_the_examples_run(page, sqlite_url, start_server, tmp_path):
    server = start_server(sqlite_url)
    (folder := tmp_path / "reader").mkdir()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in programs(page).items():
        code = code.replace(DEFAULT_URL, server.url)
        command = (
            ["bash", "-c", STRICT_SHELL + code]
            if language == "sh"
            else [sys.executable, "-c", code]
        )
        run = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "PATH": path, "LABELBROKER_SERVER": server.url},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-4000:]
        if (page.name, language) == ("README.md", "sh"):
            model = json.loads(run.stdout)
            assert model["final"]
            assert model["coefficients"] == pytest.approx([-1, 6], abs=0.6)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_api_page_names_every_route(sqlite_api):
    page = (ROOT / "docs" / "api.md").read_text()
    routes = (path.rpartition("/")[2] for path in sqlite_api.get("/openapi.json").json()["paths"])
    assert [route for route in routes if "{" not in route and f"/{route}" not in page] == []
