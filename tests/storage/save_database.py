"""`python -m tests.storage.save_database NAME` saves half-finished sessions for later releases."""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from itertools import product
from pathlib import Path

from tests.support.service import in_process
from tests.support.sessions import Session, ok

SAVED = Path(__file__).parent / "saved"
BUDGET = 60


class FormulaSession(Session):
    """Its points and labels come from arithmetic alone, so that no library can change them."""

    def __init__(self, http, **settings):
        rows = range(1500 if settings["source"] == "stream" else 150)
        x = [[(row * 37 % 101) / 50, "abc"[row * 7 % 11 % 3]] for row in rows]
        noise = [(row * 53 % 97) / 97 - 0.5 for row in rows]
        y = [
            1 + 2 * size + (kind == "b") + size * e
            for (size, kind), e in zip(x, noise, strict=True)
        ]
        features = ["size", {"name": "kind", "type": "category"}]
        super().__init__(http, x, y, features=features, budget=BUDGET, **settings)

    def points(self, start, stop):
        rows = range(start, min(stop, len(self.x)))
        return {
            "points": [{"id": str(row), "x": self.x[row], "data": {"row": row}} for row in rows]
        }


def half_finished(api, strategy, source):
    """Stops inside a late stage, with a lease, skip, correction, token and stored answer."""
    session = FormulaSession(api, strategy=strategy, source=source)
    session.run(
        batch=20, until=lambda view: view["pending"] >= 6 and view["labels"] + view["pending"] > 35
    )
    skipped, corrected, *others = session.queries()
    ok(session.post(f"/queries/{skipped['id']}/skip"))
    session.label(others[:-2])
    wrong = {"labels": [{"query_id": corrected["id"], "value": 99}]}
    answer = ok(session.post("/labels", wrong, headers={"Idempotency-Key": "saved"}))
    truth = session.labels_for([corrected])["labels"][0]["value"]
    ok(api.put(f"{session.path}/queries/{corrected['id']}/label", json={"value": truth}))
    session.claim("ann")
    return {
        "view": session.view(),
        "sent": session.sent,
        "labeled": session.queries("labeled"),
        "weighted": session.model(estimator="weighted")["coefficients"],
        "token": ok(session.post("/tokens", {"annotator": "ann"}))["token"],
        "repeat": {"body": wrong, "answer": answer},
    }


def save(name):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "saved.db"
        with in_process(f"sqlite:///{path}") as api:
            kinds = product(["adaptive", "stratified", "uniform"], ["stream", "pool"])
            facts = [half_finished(api, strategy, source) for strategy, source in kinds]
        with closing(sqlite3.connect(path)) as database:
            database.execute("VACUUM")
        SAVED.mkdir(exist_ok=True)
        for suffix, content in [("db", path.read_bytes()), ("json", json.dumps(facts).encode())]:
            with (SAVED / f"{name}.{suffix}.gz").open("xb") as file:
                file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    save(sys.argv[1])
