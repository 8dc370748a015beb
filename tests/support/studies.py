"""A yes-or-no study with untidy hints, and a judge who is mostly right."""

import numpy as np
import orjson
import pandas as pd

from tests.support.sessions import Session

FEATURES = ["size", {"name": "shop", "type": "category"}]


def make_study(rows=2500):
    rng = np.random.default_rng(0)
    size, shop, unseen = rng.normal(size=rows), rng.choice(list("abc"), rows), rng.normal(size=rows)
    toxic = size + (shop == "b") + 2 * unseen + rng.logistic(size=rows) > 0.5
    judged = np.where(toxic ^ (rng.random(rows) < 0.05), "Yes", "no").astype(object)
    judged[rng.random(rows) < 0.03] = None
    score = unseen.round(3).astype(object)
    score[rng.random(rows) < 0.1], score[7::97] = None, "unclear"
    columns = {"id": np.arange(rows).astype(str), "size": size, "shop": shop, "score": score}
    columns |= {"town": [f"t{n}" for n in rng.integers(0, 40, rows)], "llm": judged}
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, rows), "D")
    columns |= {"day": days.strftime("%Y-%m-%d"), "text": "Is this a rude thing to say?"}
    return pd.DataFrame(columns), toxic.astype(float)


def design(frame):
    return np.column_stack(
        [np.ones(len(frame)), frame["size"], frame["shop"] == "b", frame["shop"] == "c"]
    )


class Study(Session):
    """Its rows are sent as flat records."""

    def __init__(self, http, rows=2500, y=None, **settings):
        self.frame, toxic = make_study(rows)
        self._records = orjson.loads(self.frame.to_json(orient="records", double_precision=15))
        defaults = {"features": FEATURES, "family": "logistic", "strategy": "adaptive"}
        defaults |= {"source": "pool", "budget": 150}
        super().__init__(http, design(self.frame), toxic if y is None else y, **defaults | settings)

    def points(self, start, stop):
        return {"points": self._records[start:stop]}
