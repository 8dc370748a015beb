"""Sending tasks. The paid editions answer with an import's id, and make the tasks later."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence

from labelbroker.connectors.label_studio.api import Json, LabelStudioError, NotFound, Unavailable
from labelbroker.connectors.label_studio.project import Project

_IMPORT_BYTES = 500_000  # proxies commonly refuse a body above 1 MB
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 2.0
_PATIENCE_SECONDS = 600
_LONGEST_REASON = 400


class Imports:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._under_way: dict[int, str] = {}  # each import's last query

    def send(self, tasks_data: Sequence[Json]) -> None:
        """Return once the tasks exist."""
        largest = max((len(json.dumps(data)) for data in tasks_data), default=1)
        at_once = max(1, _IMPORT_BYTES // largest)
        for start in range(0, len(tasks_data), at_once):
            part = tasks_data[start : start + at_once]
            path, tasks = f"/api/projects/{self._project.id}/import", [{"data": d} for d in part]
            answer = self._project.api.call("POST", path, json=tasks)
            if "import" in answer:
                self._under_way[answer["import"]] = part[-1]["query_id"]
        self.wait()

    def wait(self) -> None:
        """Until then, a task that is missing may yet come, and must not be sent again."""
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, _FIRST_PAUSE_SECONDS
        for import_id in list(self._under_way):
            while not self._is_done(import_id):
                if time.monotonic() > deadline:
                    raise Unavailable(f"Label Studio has not finished import {import_id}.")
                time.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            del self._under_way[import_id]

    def _is_done(self, import_id: int) -> bool:
        project = self._project
        try:
            state = project.api.call("GET", f"/api/projects/{project.id}/imports/{import_id}/")
        except NotFound:  # its record is not on show, so go by its last task
            last = ("data.query_id", "equal", "String", self._under_way[import_id])
            return bool(project.find_tasks([last], "id", include="id", page_size=1)["tasks"])
        if state.get("status") == "failed":
            del self._under_way[import_id]
            reason = str(state.get("error") or "it gave no reason")[:_LONGEST_REASON].rstrip(".")
            raise LabelStudioError(f"Label Studio could not import the tasks: {reason}.")
        return state.get("status") == "completed"
