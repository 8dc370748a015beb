import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import pytest

from labelbroker.client import Client
from labelbroker.connectors.label_studio import api as studio_api
from labelbroker.connectors.label_studio.connector import Connector
from labelbroker.connectors.label_studio.project import create_project, find_project
from tests.connectors.label_studio.sessions import (
    answer_open_tasks,
    assert_each_query_was_asked_and_answered_once,
    pending_ids,
    query_ids,
    query_of,
    started_pool,
    truth,
)
from tests.support.servers import wait_until

pytestmark = [pytest.mark.label_studio, pytest.mark.xdist_group("label_studio")]


class Killed(BaseException):
    pass


class Watched(httpx.HTTPTransport):
    """Real requests, with a moment before and after each for something else to happen."""

    def __init__(self, before=None, after=None):
        super().__init__()
        self._before, self._after = before, after

    def handle_request(self, request):
        if self._before:
            self._before(request)
        response = super().handle_request(request)
        response.read()
        if self._after:
            self._after(request)
        return response


def catch_up(studio, broker, session, **moments):
    with (
        Client(broker.url, transport=Watched(**moments)) as client,
        studio_api.LabelStudio(
            studio.url, studio.legacy_token, transport=Watched(**moments)
        ) as api,
    ):
        project = find_project(api, session.id) or create_project(api, session.view())
        return Connector(client.session(session.id), project, print, 1000).catch_up()


def once_at(method, path_end, happen):
    waiting = [happen]

    def moment(request):
        if waiting and request.method == method and request.url.path.endswith(path_end):
            waiting.pop()()

    return moment


def test_dying_after_every_single_write_doubles_nothing_and_loses_nothing(studio, broker):
    session, writes = started_pool(broker), set()

    def die_after_a_new_write(request):
        write = (request.method, request.url.path, request.content)
        if request.method != "GET" and write not in writes:
            writes.add(write)
            raise Killed

    def limp_on():
        while True:
            with suppress(Killed):
                return catch_up(studio, broker, session, after=die_after_a_new_write)

    limp_on()
    skipped, garbled, edited, taken, *_ = studio.tasks()
    studio.annotate(skipped, "", was_cancelled=True)
    studio.annotate(garbled, "abc")
    annotation = studio.annotate(edited, "1")
    limp_on()
    assert "abc" in studio.open_tasks()[0]["data"]["labelbroker_problem"]
    studio.edit(annotation, truth(session, edited))
    answer_open_tasks(studio, session)
    studio.call("POST", f"projects/{taken['project']}/import", [{"data": taken["data"]}])
    assert limp_on()
    assert_each_query_was_asked_and_answered_once(studio, session)
    assert {method for method, _, _ in writes} == {"POST", "PATCH", "PUT", "DELETE"}


@pytest.mark.parametrize("path_end", ["/projects/", "/import"])
def test_two_connectors_that_race_end_with_one_project_and_one_task_a_query(
    studio, broker, path_end
):
    session = started_pool(broker)
    rival = once_at("POST", path_end, lambda: catch_up(studio, broker, session))
    catch_up(studio, broker, session, before=rival)
    assert len(studio.projects()) == 1
    assert query_ids(studio.tasks()) == pending_ids(session)


def test_an_answer_that_is_mended_or_overtaken_at_the_last_moment_is_kept(studio, broker):
    session = started_pool(broker)
    catch_up(studio, broker, session)
    mended, overtaken, plain, *_ = studio.tasks()
    annotation = studio.annotate(mended, "abc")
    mend = once_at("GET", f"/tasks/{mended['id']}/", lambda: studio.edit(annotation, "7"))
    catch_up(studio, broker, session, before=mend)

    studio.annotate(overtaken, "8")
    studio.annotate(plain, "9")
    rival = once_at("POST", "/labels", lambda: session.label([query_of(session, overtaken)]))
    catch_up(studio, broker, session, before=rival)
    values = [query_of(session, task)["value"] for task in (mended, overtaken, plain)]
    assert values == [7, truth(session, overtaken), 9]


def test_an_import_whose_answer_was_lost_is_not_sent_again(studio, broker):
    session = started_pool(broker)

    def hang_up():
        raise httpx.ReadError("reset")

    with pytest.raises(studio_api.Unavailable):
        catch_up(studio, broker, session, after=once_at("POST", "/import", hang_up))
    sent = studio.tasks()
    catch_up(studio, broker, session, after=once_at("GET", "/api/tasks", hang_up))
    assert studio.tasks() == sent
    assert query_ids(sent) == pending_ids(session)


def test_the_access_token_is_renewed_in_time_and_when_it_is_refused(studio, monkeypatch):
    paths = []

    def spoil_the_second_call(request):
        paths.append(request.url.path.removeprefix("/api"))
        if len(paths) == 3:
            request.headers["Authorization"] += "x"

    transport = Watched(before=spoil_the_second_call)
    with studio_api.LabelStudio(studio.url, studio.personal_token, transport=transport) as api:
        api.call("GET", "/api/projects/")
        monkeypatch.setattr(studio_api, "_ACCESS_SECONDS", 0)
        api.call("GET", "/api/projects/")
        api.call("GET", "/api/projects/")
    refresh, call = "/token/refresh/", "/projects/"
    assert paths == [refresh, call, call, refresh, call, refresh, call]


def test_killing_the_connector_the_broker_and_label_studio_loses_nothing(studio, broker, tmp_path):
    session, log = started_pool(broker, budget=8), tmp_path / "log"
    command = [sys.executable, "-m", "labelbroker", "connect", "label-studio", "--interval", "0.2"]
    command += ["--session", session.id, "--server", broker.url, "--url", studio.url]
    variables = {**os.environ, "LABEL_STUDIO_API_KEY": studio.personal_token}

    @contextmanager
    def running():
        with log.open("a") as output:
            process = subprocess.Popen(command, env=variables, stdout=output, stderr=output)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def wait_for(words):
        wait_until(lambda: words in log.read_text(), f"the connector to say {words!r}")

    with running():
        wait_for("8 tasks open")
        answer_open_tasks(studio, session, 2)
    answer_open_tasks(studio, session, 1)
    with running() as connector:
        wait_for("3 of 8 labels")
        tasks = [(task, truth(session, task)) for task in studio.open_tasks()]
        broker.kill()
        for task, value in tasks[:2]:
            studio.annotate(task, value)
        studio.delete(tasks[2][0])
        studio.kill()
        broker.start()
        wait_for("Trying again")
        studio.start()
        wait_for("5 of 8 labels; 3 tasks open")
        answer_open_tasks(studio, session)
        assert connector.wait(60) == 0, log.read_text()
    assert_each_query_was_asked_and_answered_once(studio, session)
    assert "from 8 labels" in log.read_text()
