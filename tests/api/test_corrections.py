"""Every figure on show follows the labels as they now are."""

import pytest

from labelbroker.broker.sessions import reassessing
from tests.support.sessions import Session, make_table, ok

X, Y = make_table(600)


def with_a_typo(api):
    session = Session(api, X, Y.copy(), source="pool", strategy="adaptive", budget=90)
    query = session.open_first_stage()[0]
    row = int(query["point_id"])
    session.y[row] *= 1000
    session.run()

    def correct():
        path = f"{session.path}/queries/{query['id']}/label"
        return ok(api.put(path, json={"value": Y[row]}))["session"]

    return session, correct


def errors(session):
    return [
        each["progress"]["estimated_excess_loss"] for each in ok(session.get("/stages"))["items"]
    ]


def codes(view):
    return {each["code"] for each in view["warnings"]}


def test_the_warnings_and_every_stages_error_follow_a_correction(api):
    session, correct = with_a_typo(api)
    before = errors(session)
    assert "suspect_labels" in codes(session.view())
    view = correct()
    model = session.model()
    assert view["warnings"] == session.view()["warnings"] == model["warnings"]
    after = errors(session)
    assert len(after) > 1
    assert after[-1] == pytest.approx(model["estimated_excess_loss"])
    assert all(new < old / 10 for new, old in zip(after, before, strict=True))


def test_a_correction_whose_reassessment_was_cut_short_is_caught_up(sqlite_api, monkeypatch):
    session, correct = with_a_typo(sqlite_api)
    with monkeypatch.context() as crashed:
        crashed.setattr(reassessing, "reassess", lambda *_: False)
        stale = correct()
    assert stale["warnings"] != session.view()["warnings"] == session.model()["warnings"]
