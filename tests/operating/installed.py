"""What any installed copy must be able to do."""

import re
import sysconfig
from pathlib import Path

from tests.operating.processes import ROOT
from tests.support.sessions import Session

TOOLS = Path(sysconfig.get_path("scripts"))


def check_service(http):
    """It migrated its database, runs a session, and has every file of its pages."""
    session = Session(http, strategy="adaptive", budget=40)
    session.run()
    assert session.model()["final"]

    assert http.get("/openapi.json").json()["paths"]
    assert http.get("/metrics").is_success

    static = ROOT / "service/labelbroker/web/static"
    wanted = {f"static/{file.relative_to(static)}" for file in static.glob("*/**/*.*")}
    for page in ("/", "/label", "/results", "/docs"):
        linked = re.findall(r'"(static/[^"]+)"', http.get(page).text)
        assert linked, page
        wanted.update(linked)
    assert [name for name in wanted if not http.get(f"/{name}").is_success] == []
