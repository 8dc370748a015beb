from collections import Counter

from tests.support.sessions import Session, make_table, ok


def started_pool(broker, budget=6, **settings):
    session = Session(broker.http, *make_table(200), source="pool", budget=budget, **settings)
    session.open_first_stage()
    return session


def query_of(session, task):
    return ok(session.get(f"/queries/{task['data']['query_id']}"))


def truth(session, task):
    return float(session.y[int(query_of(session, task)["point_id"])])


def answer_open_tasks(studio, session, most=None):
    tasks = studio.open_tasks()[:most]
    return [studio.annotate(task, truth(session, task)) for task in tasks]


def query_ids(tasks):
    return Counter(task["data"]["query_id"] for task in tasks)


def pending_ids(session):
    return Counter(query["id"] for query in session.queries())


def assert_each_query_was_asked_and_answered_once(studio, session):
    labeled = session.queries("labeled")
    assert len(labeled) == session.view()["budget"]
    assert [query["value"] for query in labeled] == [
        session.y[int(query["point_id"])] for query in labeled
    ]
    asked = Counter(query["id"] for query in labeled + session.queries("skipped"))
    assert query_ids(studio.tasks()) == asked
    assert len(studio.projects()) == 1
