"""Driving a session through any HTTP client, as a user's program would."""

import numpy as np


def ok(response):
    assert response.is_success, f"{response.status_code}: {response.text}"
    return response.json() if response.content else None


def refused(response, status, code):
    """The problem's `detail`, once the answer is known to be this problem."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert (response.status_code, problem["code"]) == (status, code), problem
    assert problem["status"] == status
    return problem["detail"]


def anonymous(decisions):
    """Query ids differ between sessions; nothing else may."""
    return [{**each, "query_id": "query_id" in each} for each in decisions]


def make_table(rows, features=2, seed=0):
    """Skewed features, and a label that is curved and unevenly noisy."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(sigma=0.5, size=(rows, features))
    noise = 0.3 * x[:, 0] * rng.normal(size=rows)
    return x, 1 + x @ np.arange(1, features + 1) + 0.2 * x[:, 0] ** 2 + noise


class Session:
    """Rows of `x` are sent with their row number as the id, and labeled from `y`."""

    def __init__(self, http, x=None, y=None, id=None, **settings):
        self.http = http
        self.x, self.y = make_table(4000) if x is None else (x, y)
        defaults = {"features": len(self.x[0]), "budget": 20, "strategy": "uniform", "seed": 1}
        if settings.get("source") != "pool":
            defaults |= {"warmup": 100, "points_per_label": 5}
        self.id = id or ok(http.post("/v1/sessions", json={**defaults, **settings}))["id"]
        self.path = f"/v1/sessions/{self.id}"
        self.sent = 0
        self.decisions = []

    def get(self, route="", **params):
        return self.http.get(self.path + route, params=params)

    def post(self, route, json=None, **request):
        return self.http.post(self.path + route, json=json, **request)

    def patch(self, **changes):
        return self.http.patch(self.path, json=changes)

    def put(self, route, json, **request):
        return self.http.put(self.path + route, json=json, **request)

    def delete(self, route, **request):
        return self.http.delete(self.path + route, **request)

    def token(self, annotator=None, **body):
        """The headers of a new token."""
        issued = ok(self.post("/tokens", {"annotator": annotator, **body}))
        return {"Authorization": f"Bearer {issued['token']}"}

    def view(self):
        return ok(self.get())

    def model(self, **params):
        return ok(self.get("/model", **params))

    def points(self, start, stop):
        rows = range(start, min(stop, len(self.x)))
        return {"points": [{"id": str(row), "x": self.x[row].tolist()} for row in rows]}

    def send(self, count=None):
        """Offer the next points, and keep the decisions on those that were consumed."""
        assert self.sent < len(self.x), "the table ran out"
        body = self.points(self.sent, self.sent + (count or len(self.x)))
        answer = ok(self.post("/points", body))
        self.sent += answer["consumed"]
        self.decisions += [
            {**each, "index": None} for each in answer["decisions"][: answer["consumed"]]
        ]
        return answer

    def queries(self, status="pending"):
        items, cursor = [], ""
        while cursor is not None:
            page = ok(self.get("/queries", status=status, limit=1000, cursor=cursor))
            items, cursor = items + page["items"], page["next_cursor"]
        return items

    def labels_for(self, queries, **fields):
        values = (float(self.y[int(query["point_id"])]) for query in queries)
        pairs = zip(queries, values, strict=True)
        return {"labels": [{"query_id": q["id"], "value": value, **fields} for q, value in pairs]}

    def label(self, queries=None, **fields):
        queries = self.queries() if queries is None else queries
        return ok(self.post("/labels", self.labels_for(queries, **fields)))

    def claim(self, annotator, **body):
        return ok(self.post("/claims", {"annotator": annotator, **body}))

    def run(self, batch=None, until=lambda view: view["state"] == "complete"):
        """Do what `next` asks for, until the session is as wanted."""
        while not until(view := self.view()):
            if view["next"] == "send_labels":
                self.label()
            elif view["next"] == "start" and self.sent == len(self.x):
                ok(self.post("/start"))
            else:
                self.send(batch)
        return view

    def work_alone(self, annotator, **body):
        """Claim and label until nothing is left for this annotator, and give the empty claim."""
        while (claim := self.claim(annotator, **body))["items"]:
            self.label(claim["items"], annotator=annotator)
        return claim

    def open_first_stage(self):
        self.run(until=lambda view: view["state"] == "waiting")
        return self.queries()
