"""The answers that a session takes, by every way in."""

import pytest

from tests.support.sessions import Session, ok, refused

GRADES = [{"name": "none", "value": 0}, {"name": "Mild", "value": 0.5}, {"name": "bad", "value": 1}]
DECLARED = {"family": "logistic", "label": {"choices": GRADES}}


def as_json(session, query, answer):
    return session.post("/labels", {"labels": [{"query_id": query["id"], "value": answer}]})


def as_sheet(session, query, answer):
    sheet = f"query_id,value\n{query['id']},{answer}\n"
    return session.post("/labels", content=sheet, headers={"Content-Type": "text/csv"})


def as_correction(session, query, answer):
    ok(as_json(session, query, 1))
    return session.http.put(f"{session.path}/queries/{query['id']}/label", json={"value": answer})


@pytest.mark.parametrize("send", [as_json, as_sheet, as_correction])
@pytest.mark.parametrize(
    ("settings", "taken", "turned_away"),
    [
        (
            DECLARED,
            {"none": 0, " MILD": 0.5, 0.5: 0.5},
            {"yes": "not_a_choice", 0.25: "not_a_choice"},
        ),
        (
            {"family": "logistic"},
            {"no": 0, "Yes": 1, 0.25: 0.25},
            {"maybe": "not_a_choice", 2: "label_out_of_range", -1: "label_out_of_range"},
        ),
        ({"family": "poisson"}, {0: 0, 2.5: 2.5}, {-1: "label_out_of_range"}),
    ],
    ids=["declared", "logistic", "poisson"],
)
def test_an_answer_is_a_name_or_a_value_within_the_familys_range(
    sqlite_api, send, settings, taken, turned_away
):
    session = Session(sqlite_api, source="pool", **settings)
    queries = session.open_first_stage()
    for answer, value in taken.items():
        ok(send(session, query := queries.pop(), answer))
        assert ok(session.get(f"/queries/{query['id']}"))["value"] == value
    for answer, code in turned_away.items():
        assert str(answer) in refused(send(session, queries.pop(), answer), 422, code)


def test_a_name_and_its_value_are_the_same_label(sqlite_api):
    session = Session(sqlite_api, source="pool", **DECLARED)
    query = session.open_first_stage()[0]
    assert [ok(as_json(session, query, each))["recorded"] for each in ("bad", 1)] == [1, 0]
    refused(as_json(session, query, "none"), 409, "label_conflict")


def test_annotators_are_told_the_choices_and_new_instructions_keep_them(sqlite_api):
    for settings, names in (
        ({"family": "logistic"}, ["no", "yes"]),
        (DECLARED, ["none", "Mild", "bad"]),
    ):
        session = Session(sqlite_api, **settings)
        ok(session.patch(label={"instructions": "Read it all."}))
        token = {"Authorization": f"Bearer {ok(session.post('/tokens', {}))['token']}"}
        label = ok(session.post("/claims", {"annotator": "ann"}, headers=token))["session"]["label"]
        assert [choice["name"] for choice in label["choices"]] == names


@pytest.mark.parametrize("last", [{"name": "worse", "value": 2}, {"name": "BAD", "value": 0}])
def test_choices_that_cannot_work_are_refused_when_they_are_set(sqlite_api, last):
    label = {"choices": [*GRADES, last]}
    body = {"features": 1, "budget": 50, "family": "logistic", "label": label}
    refused(sqlite_api.post("/v1/sessions", json=body), 422, "invalid_choices")
    session = Session(sqlite_api, family="logistic")
    session.send(5)
    refused(session.patch(label=label), 422, "invalid_choices")
