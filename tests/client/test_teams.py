import httpx
import pytest

from labelbroker import Client, RequestRefused
from tests.support.sessions import make_table

X, Y = make_table(100)
NAME = "../ann"


@pytest.fixture
def session(client, fit):
    settings = {"annotator": NAME, "rounds": "rolling", "second_opinions": 3}
    return client.session(fit(X, lambda query: Y[query.row], **settings).session_id)


def test_a_lead_checks_settles_and_withdraws(session):
    for gap, query in enumerate(session.claim("bob", limit=10)):
        session.label(query, Y[query.row] + gap)
    assert session.agreement()["same_share"] == pytest.approx(1 / 3)
    widest, other = session.disagreements()
    session.correct(widest["query_id"], widest["second"]["value"])
    assert session.disagreements(annotator="bob") == [other]
    assert [each["second_opinions"] for each in session.annotators()] == [0, 3]
    bobs = session.queries(status="labeled", annotator="bob", second_opinions=True)
    assert [query.seconds >= 0 for query in bobs] == [True] * 3
    assert session.withdraw(other["query_id"])["labels"] == 11
    assert session.withdraw_all(NAME) == 11


def test_a_withdrawal_whose_answer_was_lost_takes_effect_once(session, wire):
    def lose_the_answer(request):
        wire.fault = None
        wire.service.handle_request(request)
        raise httpx.ReadError("lost")

    wire.fault = lose_the_answer
    assert session.withdraw_all(NAME) == 12


def test_a_reader_gets_a_model_that_predicts_until_the_token_is_revoked(session, wire):
    issued = session.issue_token(read_only=True)
    shared = Client(transport=httpx.MockTransport(wire.handle_request), api_key=issued["token"])
    with shared:
        read = shared.session(session.id)
        assert read.model().predict(X[:3]).tolist() == session.model().predict(X[:3]).tolist()
        session.revoke_token(issued["id"])
        with pytest.raises(RequestRefused, match="revoked"):
            read.status()
