import gzip
import json

import pytest

from tests.storage.save_database import BUDGET, SAVED, FormulaSession
from tests.support.service import in_process
from tests.support.sessions import ok

FOR_EVER = 10**10


def holds(now, then):
    """Whether all that was shown then is shown now. Later releases may add fields."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", ["0001"])
def test_a_saved_database_opens_whole_and_its_sessions_complete(name, tmp_path):
    path = tmp_path / "saved.db"
    path.write_bytes(gzip.decompress((SAVED / f"{name}.db.gz").read_bytes()))
    saved = json.loads(gzip.decompress((SAVED / f"{name}.json.gz").read_bytes()))
    assert len(saved) == 6
    with in_process(f"sqlite:///{path}", idempotency_seconds=FOR_EVER) as api:
        for facts in saved:
            view, repeat = facts["view"], facts["repeat"]
            session = FormulaSession(api, id=view["id"], source=view["source"])
            session.sent = facts["sent"]
            assert holds(session.view(), view)
            assert holds(session.queries("labeled"), facts["labeled"])
            assert session.model(estimator="weighted")["coefficients"] == pytest.approx(
                facts["weighted"]
            )
            again = session.post("/labels", repeat["body"], headers={"Idempotency-Key": "saved"})
            assert ok(again) == repeat["answer"]
            as_annotator = {"Authorization": f"Bearer {facts['token']}"}
            (held,) = ok(session.post("/claims", {}, headers=as_annotator))["items"]
            assert held["data"] == {"row": int(held["point_id"])}

            assert session.run()["labels"] == BUDGET
            model, table = session.model(), ok(session.get("/export", format="json"))["items"]
            assert (model["final"], model["labels"]) == (True, BUDGET)
            assert [row["label"] for row in table] == [
                session.y[row["data"]["row"]] for row in table
            ]
