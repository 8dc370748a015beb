import time
from itertools import cycle

import krippendorff
import numpy as np
import pytest

from tests.support import outputs
from tests.support.sessions import Session, make_table, ok, refused

X, Y = make_table(400)


def started(api, **settings):
    session = Session(api, X, Y, **{"source": "pool", "second_opinions": 5} | settings)
    session.open_first_stage()
    return session


def answer(session, query, name, value):
    label = {"query_id": query["id"], "value": value, "annotator": name}
    return session.post("/labels", {"labels": [label]})


def take_turns(session, team):
    """`team` gives each name a function of the true label. Returns the answers by point."""
    given, idle = {}, 0
    for name in cycle(team):
        items = session.claim(name, limit=3)["items"]
        for query in items:
            value = float(team[name](Y[int(query["point_id"])]))
            assert ok(answer(session, query, name, value))["recorded"] == 1
            given.setdefault(query["point_id"], []).append((name, value))
        if (idle := 0 if items else idle + 1) == len(team):
            break
    return given


def codes(session):
    return {each["code"]: each["message"] for each in session.view()["warnings"]}


def test_they_go_to_another_person_and_change_no_count_stage_or_fit(api):
    plain, checked = (
        started(api, strategy="adaptive", budget=60, second_opinions=count) for count in (0, 12)
    )
    plain.run()
    given = take_turns(checked, dict.fromkeys(["ann", "bob", "cy"], float))
    pairs = [{name for name, _ in each} for each in given.values() if len(each) > 1]
    assert sorted(map(len, pairs)) == [2] * 12
    assert len(set(map(frozenset, pairs))) == 3
    assert checked.model()["coefficients"] == plain.model()["coefficients"]
    assert ok(checked.get("/stages"))["items"][-1]["labels"] == 30
    assert len(checked.queries("labeled")) == len(
        ok(checked.get("/export", format="json"))["items"]
    )
    assert len(checked.queries("labeled")) == checked.view()["labels"] == 60
    every = ok(checked.get("/queries", second_opinions=True))["items"]
    assert sum("second_opinion_of" in query for query in every) == 12


def test_one_person_completes_alone_and_a_colleague_can_check_later(api):
    session = started(api)
    assert session.work_alone("ann")["session"]["state"] == "complete"
    assert session.claim("ann")["reason"] == "complete"
    assert ok(session.get("/agreement"))["alpha"] is None
    session.work_alone("bob")
    assert ok(session.get("/agreement"))["pairs"] == 5
    ok(session.patch(second_opinions=8))
    (open_one,) = session.claim("bob")["items"]
    ok(session.post("/finish"))
    refused(answer(session, open_one, "bob", 1), 409, "query_cancelled")
    assert session.claim("cy")["reason"] == "complete"
    assert ok(session.patch(budget=21))["pending"] == 1


def test_one_looks_like_any_other_query_and_never_returns_to_its_first_annotator(api):
    session = started(api, second_opinions=20)
    session.label(session.claim("ann", limit=10)["items"])
    bob = session.token("bob")
    items = ok(session.post("/claims", {"limit": 20, "lease_seconds": 0.01}, headers=bob))["items"]
    own = ("id", "point_id", "position", "x", "probability", "scale")
    alike = {repr({**query, **dict.fromkeys(own)}) for query in items}
    checked = {query["point_id"] for query in session.queries("labeled")}
    opinions = [query for query in items if query["point_id"] in checked]
    assert (len(items), len(opinions), len(alike)) == (20, 10, 1)

    time.sleep(0.03)
    refused(answer(session, opinions[0], "ann", 1), 409, "held_by_another")
    assert len(session.claim("ann", limit=50)["items"]) == 10
    assert len(session.claim("cy", limit=50)["items"]) == 10


def test_a_platform_is_not_asked_about_its_own_peoples_labels(api):
    session = started(api)
    session.label(annotator="studio:ann")
    assert session.claim("studio")["items"] == []
    assert session.claim("stud")["items"]


def test_a_skipped_one_is_asked_about_another_point(sqlite_api):
    session = started(sqlite_api, second_opinions=1)
    session.label(annotator="ann")
    (first,) = session.claim("bob")["items"]
    assert ok(session.post(f"/queries/{first['id']}/skip"))["session"]["skipped"] == 0
    assert session.claim("bob")["items"][0]["point_id"] != first["point_id"]


def test_disagreements_come_widest_first_until_the_owner_settles_them(api):
    session = started(api)
    session.label(annotator="ann")
    gaps = [1, 0, -4, 2, 3]
    for query, gap in zip(session.claim("bob", limit=9)["items"], gaps, strict=True):
        ok(answer(session, query, "bob", Y[int(query["point_id"])] + gap))
    page = ok(session.get("/disagreements", limit=3))
    outputs.Page[outputs.Disagreement].model_validate(page)
    items = page["items"] + ok(session.get("/disagreements", cursor=page["next_cursor"]))["items"]
    assert [each["difference"] for each in items] == pytest.approx([4, 3, 2, 1])
    assert all(each["value"] == each["first"]["value"] for each in items)
    assert ok(session.get("/disagreements", annotator="cy"))["items"] == []

    before = ok(session.get("/agreement"))
    for item, side in zip(items, ("second", "first"), strict=False):
        ok(session.put(f"/queries/{item['query_id']}/label", {"value": item[side]["value"]}))
    assert ok(session.get("/disagreements"))["items"] == items[2:]
    settled = ok(session.get("/disagreements", settled=True))["items"]
    assert [each["settled_by"] for each in settled] == ["owner", "owner", None, None]
    assert ok(session.get("/agreement")) == before
    bob = ok(session.get("/annotators"))["items"][1]
    assert (bob["labels"], bob["second_opinions"], bob["bias"]) == (0, 5, pytest.approx(0.4))


def test_a_guesser_is_named_and_withdrawing_their_labels_clears_the_warning(sqlite_api):
    session, random = started(sqlite_api, budget=120, second_opinions=60), np.random.default_rng(0)

    def careful(truth):
        return truth + random.normal(scale=0.15)

    def guessing(truth):
        return random.choice(Y) if random.random() < 0.5 else careful(truth)

    given = take_turns(session, {"ann": careful, "bob": guessing, "cy": careful})
    assert "bob" in codes(session)["annotator_disagrees"]
    assert "bob" not in session.get("/model").text.partition('"warnings"')[2]
    listed = ok(session.get("/annotators"))
    outputs.Page[outputs.AnnotatorTally].model_validate(listed)
    worst = min(listed["items"], key=lambda each: each["agreement"])
    assert [each["annotator"] for each in listed["items"] if each["disagrees"]] == ["bob"]
    assert worst["annotator"] == "bob"
    pairs = np.array([[value for _, value in each] for each in given.values() if len(each) == 2])
    report = ok(session.get("/agreement"))
    outputs.Agreement.model_validate(report)
    assert report["alpha"] == pytest.approx(krippendorff.alpha(pairs.T))

    ok(session.delete("/annotators/bob/labels"))
    take_turns(session, {"ann": careful, "cy": careful})
    assert not {"annotator_disagrees", "low_agreement"} & set(codes(session))
    report = ok(session.get("/agreement"))
    assert report["noise_share"] == pytest.approx(0.15**2 / Y.var(), rel=0.6)
    assert session.view()["state"] == "complete"


def test_a_logged_label_is_compared_by_ratio(sqlite_api):
    session = started(sqlite_api, label={"transform": "log"})
    session.label(annotator="ann")
    take_turns(session, {"bob": lambda truth: 2 * truth})
    for item in ok(session.get("/disagreements"))["items"]:
        assert (item["second"]["value"], item["difference"]) == pytest.approx(
            (2 * item["value"], np.log(2))
        )
    assert ok(session.get("/agreement"))["noise_variance"] == pytest.approx(np.log(2) ** 2 / 2)


def test_two_who_differ_are_warned_of_with_neither_named(sqlite_api):
    scale = [{"name": name, "value": value} for value, name in enumerate(["low", "mid", "high"])]
    session = started(sqlite_api, budget=30, second_opinions=25, label={"choices": scale})
    random = np.random.default_rng(0)
    take_turns(session, dict.fromkeys(["ann", "bob"], lambda _: random.integers(3)))
    assert {"annotator_disagrees", "low_agreement"} & set(codes(session)) == {"low_agreement"}
    assert ok(session.get("/agreement"))["level"] == "ordinal"


def test_a_repeated_id_counts_for_the_first_answer(sqlite_api):
    weights = []
    for count in (0, 10):
        session = Session(sqlite_api, second_opinions=count, budget=40, points_per_label=1)
        session.send(120)
        session.label(annotator="ann")
        session.work_alone("bob")
        ok(session.post("/points", session.points(100, 120)))
        session.run(batch=50)
        weights.append(
            [row["weight"] for row in ok(session.get("/export", format="json"))["items"]]
        )
    assert ok(session.get("/agreement"))["pairs"] > 0
    assert weights[0] == weights[1]
    assert len(set(weights[0])) == 2
