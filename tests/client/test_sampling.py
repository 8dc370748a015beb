import numpy as np
import pandas as pd
import pytest

from labelbroker import Client

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame({"a": RANDOM.normal(size=2000), "b": RANDOM.normal(size=2000)})
Y = 2 * FRAME.a.to_numpy() + 0.1 * RANDOM.normal(size=2000)


@pytest.fixture
def small_service(tmp_path, monkeypatch):
    monkeypatch.setenv("LABELBROKER_MAX_POOL_ROWS", "500")
    with Client(database=tmp_path / "a.db") as client:
        yield client


@pytest.mark.parametrize("kind", ["csv", "folder"])
def test_a_table_past_the_limit_is_sampled(small_service, tmp_path, caplog, kind):
    path, asked = tmp_path / "table", []
    if kind == "csv":
        FRAME.to_csv(path, index=False)
    else:
        path.mkdir()
        FRAME[:700].to_parquet(path / "1.parquet", index=False)
        FRAME[700:].to_parquet(path / "2.parquet", index=False)

    def fit(**settings):
        def labeler(query):
            asked.append(query)
            return Y[query.row]

        return small_service.fit(path, labeler, budget=30, name="n", strategy="uniform", **settings)

    model = fit()
    assert model.coef_ == pytest.approx([2, 0], abs=0.1)
    assert all(query.point_id == str(query.row) for query in asked)
    assert "a random 500 of the table's 2,000 rows" in caplog.text
    session = small_service.session("n")
    assert model.details["scope"] == session.estimates()["scope"] == "population"
    assert model.details["intervals"] == session.model(scope="population").details["intervals"]
    assert model.details["intervals"] != session.model(scope="pool").details["intervals"]
    assert (fit().session_id, len(asked)) == (model.session_id, 30)


def test_only_a_path_can_be_sampled(small_service):
    with pytest.raises(ValueError, match="`sample`"):
        small_service.fit(FRAME, float, budget=30, sample=100)
