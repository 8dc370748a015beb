"""Steps that the tests of advice share."""

import fnmatch
import io
from dataclasses import dataclass, field

import numpy as np
import openpyxl

from tests.support.sessions import Session, ok, refused

CLEAN = "a,b\n1.5,7\n2.5,3\n4,9\n8,2\n"
ROWS = [[1.5, 7], [2.5, 3], [4, 9], [8, 2]]


def follows(*codes):
    """Marks a test that provokes these codes and then does as their messages say."""

    def mark(test):
        test.follows = codes
        return test

    return mark


class Try:
    """A body or a file for a new pool. Keywords are its settings, and `query` the read options."""

    def __init__(self, body, query="", **settings):
        self.body, self.query = body, query
        self.settings = {"features": ["a", "b"], "budget": 100, "strategy": "uniform", **settings}

    def on(self, http):
        outcome = Outcome()
        created = outcome.hear(http.post("/v1/sessions", json={"source": "pool", **self.settings}))
        if created:
            session = Session(http, x=ROWS, id=created["id"])
            is_file = isinstance(self.body, str | bytes)
            body = {"files": {"file": ("t", self.body)}} if is_file else {"json": self.body}
            if outcome.hear(session.post(f"/points?{self.query}", **body)) and outcome.hear(
                session.post("/start")
            ):
                queries = sorted(session.queries(), key=lambda query: query["position"])
                values = (query["x"] for query in queries)
                outcome.rows = [list(x.values()) if isinstance(x, dict) else x for x in values]
        return outcome


@dataclass
class Outcome:
    said: dict[str, str] = field(default_factory=dict)  # messages by code
    rows: list | None = None  # each query's features, if the pool started

    def hear(self, response):
        answer = response.json()
        if not response.is_success:
            self.said[answer["code"]] = answer["detail"]
            return None
        self.said |= warnings(answer)
        return answer


@dataclass
class Advice:
    """`wrong` draws the message, which `says` this. Then `mended` gives these `rows`."""

    code: str
    wrong: Try
    says: str
    mended: Try = field(default_factory=lambda: Try(CLEAN))
    rows: list = field(default_factory=lambda: ROWS)

    def follow(self, http):
        said = self.wrong.on(http).said
        assert any(self.says in said[code] for code in self._among(said)), said
        after = self.mended.on(http)
        assert after.rows == self.rows, after.said
        assert not self._among(after.said), after.said

    def _among(self, codes):
        return fnmatch.filter(codes, self.code.replace("{}", "*"))


def by_code(cases):
    return [f"{case.code}: {case.says}" for case in cases]


def warnings(answer):
    return {each["code"]: each["message"] for each in answer.get("warnings", ())}


def told(response, code):
    """A refusal's message, whatever its status."""
    return refused(response, response.status_code, code)


def started(http, x=ROWS, y=(1, 2, 3, 5), **settings):
    session = Session(http, np.array(x), np.array(y), **{"source": "pool", **settings})
    session.send()
    ok(session.post("/start"))
    return session


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def npy(rows):
    content = io.BytesIO()
    np.save(content, np.array(rows))
    return content.getvalue()
