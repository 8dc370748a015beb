"""Imports in the background. Only the paid editions have them, so these answers are scripted."""

import httpx
import pytest

from labelbroker.connectors.label_studio import imports
from labelbroker.connectors.label_studio.api import LabelStudio, LabelStudioError, Unavailable
from labelbroker.connectors.label_studio.project import Project

ABSENT = httpx.codes.NOT_FOUND, {"status_code": 404}


@pytest.fixture
def scripted(monkeypatch):
    """Gives `Imports` on a server whose answers, after the import's id, are these."""
    monkeypatch.setattr(imports, "_FIRST_PAUSE_SECONDS", 0)

    def make(answers):
        def answer(request):
            status, body = (201, {"import": 3}) if request.method == "POST" else answers.pop(0)
            return httpx.Response(status, json=body)

        api = LabelStudio("http://localhost:9", "token", transport=httpx.MockTransport(answer))
        return imports.Imports(Project(api, 1, "mark"))

    return make


@pytest.mark.parametrize(
    "answers",
    [
        [(200, {"status": status}) for status in ("created", "in_progress", "completed")],
        [ABSENT, (200, {"tasks": []}), ABSENT, (200, {"tasks": [{"id": 1}]})],
    ],
    ids=["by its status", "by its tasks"],
)
def test_sending_returns_only_once_the_tasks_exist(scripted, answers):
    answers = list(answers)
    scripted(answers).send([{"query_id": "q"}])
    assert answers == []


def test_a_wait_that_was_cut_short_is_taken_up_again(scripted, monkeypatch):
    monkeypatch.setattr(imports, "_PATIENCE_SECONDS", -1)
    answers = [(200, {"status": "created"}), (200, {"status": "completed"})]
    under_way = scripted(answers)
    with pytest.raises(Unavailable, match="not finished import 3"):
        under_way.send([{"query_id": "q"}])
    under_way.wait()
    assert answers == []


def test_a_failed_import_gives_label_studios_reason(scripted):
    with pytest.raises(LabelStudioError, match="text is missing"):
        scripted([(200, {"status": "failed", "error": "text is missing"})]).send(
            [{"query_id": "q"}]
        )
