"""docs/operating.md says what is so."""

import os
import re

import pytest

from labelbroker.config import Config
from tests.operating.installed import TOOLS
from tests.operating.processes import ROOT, run, serving, succeeded
from tests.support.sessions import Session

MANUAL = (ROOT / "docs/operating.md").read_text()


def test_every_setting_is_listed_once_with_its_default(monkeypatch):
    defaults = Config()
    rows = re.findall(r"^\| `([A-Z_]+)` \| (?:none|`(.+?)`) \|", MANUAL, re.MULTILINE)
    assert sorted(name.lower() for name, _ in rows) == sorted(Config.model_fields)
    for name, default in rows:
        assert default or not getattr(defaults, name.lower())
        monkeypatch.setenv(f"LABELBROKER_{name}", default)
    assert Config() == defaults


def test_every_metric_is_listed(sqlite_api):
    served = re.findall(r"^# TYPE (\S+)", sqlite_api.get("/metrics").text, re.MULTILINE)
    assert sorted(re.findall(r"^\| `(labelbroker_\w+)`", MANUAL, re.MULTILINE)) == sorted(served)


@pytest.mark.slow
def test_the_commands_serve_back_up_upgrade_and_restore(tmp_path):
    blocks = re.findall(r"```console\n(.*?)```", MANUAL, re.DOTALL)
    serve, backup, restore, upgrade = (block for block in blocks if "docker" not in block)
    path = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"

    def serving_block(block):
        keep_key = 'echo "$LABELBROKER_API_KEY" > key; exec labelbroker serve'
        command = ["sh", "-ec", block.replace("labelbroker serve", keep_key)]
        return serving(tmp_path, command=command, PATH=path)

    with serving_block(serve) as server:
        assert server.http.get("/v1/sessions").status_code == 401
        server.http.headers["Authorization"] = f"Bearer {(tmp_path / 'key').read_text().strip()}"
        session = Session(server.http)
        view = session.run()
        succeeded(run(["sh", "-ec", backup + upgrade], tmp_path, PATH=path))
    with serving_block(restore) as server:
        assert server.http.get(session.path).json() == view
