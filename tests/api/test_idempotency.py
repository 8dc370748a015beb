import sqlalchemy as sa

from labelbroker.storage.schema import answers
from tests.support.sessions import Session, ok, refused


def key(text):
    return {"Idempotency-Key": text}


def test_every_post_gives_its_first_answer_again(api):
    settings = {"features": 2, "budget": 20}
    created = [api.post("/v1/sessions", json=settings, headers=key("new")) for _ in range(2)]
    assert [response.status_code for response in created] == [201, 201]
    assert created[0].json() == created[1].json()

    session, first_answers = Session(api, strategy="adaptive", budget=50), []

    def post(route, body=None):
        request = (route, body, key(str(len(first_answers))))
        first_answers.append((request, ok(session.post(route, body, headers=request[2]))))

    post("/points", session.points(0, 50))
    post("/start")
    post("/points", session.points(50, 500))
    post("/claims", {"annotator": "ann"})
    first, second = (query["id"] for query in session.queries()[:2])
    post(f"/queries/{first}/release")
    post(f"/queries/{second}/skip")
    post("/points", session.points(500, 900))
    post("/labels", session.labels_for(session.queries()))
    assert first_answers[-1][1]["session"]["state"] == "sampling"
    post("/predictions", {"points": [[1, 2]]})
    post("/finish")
    before = session.view()
    for (route, body, headers), answer in first_answers:
        assert ok(session.post(route, body, headers=headers)) == answer
    assert session.view() == before


def test_the_same_key_with_another_request_is_refused(api):
    session, other = Session(api), Session(api)
    ok(session.post("/points", session.points(0, 5), headers=key("k")))
    refused(
        session.post("/points", session.points(0, 6), headers=key("k")),
        422,
        "idempotency_key_reused",
    )
    refused(session.post("/start", headers=key("k")), 422, "idempotency_key_reused")
    refused(session.post("/start", headers=key("k" * 256)), 422, "invalid_idempotency_key")
    assert ok(other.post("/points", other.points(0, 6), headers=key("k")))["consumed"] == 6


def test_a_file_sent_again_with_a_new_multipart_boundary_is_a_repeat(api):
    session = Session(api)
    for _ in range(2):
        ok(session.post("/points", files={"file": ("a.csv", "1,2\n3,4\n")}, headers=key("k")))
    assert session.view()["points_seen"] == 2


def test_a_refused_request_leaves_its_key_free(api):
    session = Session(api)
    assert session.post("/points", {"points": [[1]]}, headers=key("k")).status_code == 422
    assert ok(session.post("/points", {"points": [[1, 2]]}, headers=key("k")))["consumed"] == 1


def test_old_answers_expire(api):
    session, broker = Session(api), api.app.state.broker
    for name in ("a", "b"):
        ok(session.post("/points", session.points(0, 5), headers=key(name)))
    with broker.database.write() as connection:
        connection.execute(sa.update(answers).values(created_at=answers.c.created_at - 90_000))
    broker.next_expiry = 0
    ok(session.post("/points", session.points(0, 7), headers=key("a")))
    assert session.view()["points_seen"] == 17
    with broker.database.read() as connection:
        assert connection.scalar(sa.select(sa.func.count()).select_from(answers)) == 1
