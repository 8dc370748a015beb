import gzip
import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from labelbroker.tables import ReadOptions
from labelbroker.tables.sampling import Room, fitted_to, text
from labelbroker.tables.sampling.reservoir import Reservoir
from tests.tables.samples import numbers, read, refusal, xlsx

ROOM = Room(rows=100, body_bytes=10**6, expanded_bytes=10**6)
FRAME = pd.DataFrame({"a": np.arange(1000) + 0.5, "note": ["plain", 'two\nlines, "quoted"'] * 500})
CSV = FRAME.to_csv(index=False)


def sample(path, room=ROOM, rows=None, seed=0):
    return fitted_to(room, path, ReadOptions(), rows=rows, seed=seed, add_ids=True)


def test_every_row_is_as_likely_whatever_its_place_and_size():
    counts, sizes = np.zeros(200), np.tile([1, 9], 10)
    for seed in range(400):
        reservoir = Reservoir(Room(50, 250, 250), None, seed)
        for _ in range(10):
            reservoir.offer(sizes)
            if reservoir.is_crowded:
                reservoir.thin()
        reservoir.thin()
        counts[reservoir.numbers] += 1
    assert 25 < counts.sum() / 400 < 35
    assert stats.chisquare(counts).pvalue > 0.01
    assert stats.chisquare(counts.reshape(10, 20).sum(axis=1)).pvalue > 0.01


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode(),
        gzip.compress(CSV.encode()),
        CSV.replace("\n", "\r\n").rstrip().encode("utf-8-sig"),
        CSV.replace("plain\n", '5" pipe\n\n').encode(),
        CSV.replace("plain\n", "plain\n \t\n").encode(),
        f"sep=,\nFlats\n\n{CSV}".encode(),
        FRAME.to_csv(sep=";", decimal=",").encode(),
        FRAME.to_parquet(row_group_size=64),
    ],
    ids=["csv", "gzip", "windows", "stray quotes", "lines of spaces", "title", "german", "parquet"],
)
def test_a_sample_holds_whole_rows_and_knows_their_numbers(tmp_path, monkeypatch, content):
    monkeypatch.setattr(text, "_PIECE", 997)
    (tmp_path / "t").write_bytes(content)
    drawn = sample(tmp_path / "t")
    batch = read(drawn.content, numbers("a"), **drawn.options)
    assert (len(batch), drawn.total) == (100, 1000)
    assert drawn.rows.max() > 900
    assert batch.values[:, 0].tolist() == (drawn.rows + 0.5).tolist()
    assert batch.ids == list(map(str, drawn.rows))
    assert sample(tmp_path / "t", Room(1000, 10**6, 10**6)) is None


def test_a_sample_keeps_within_the_bytes_that_a_service_takes(tmp_path):
    (tmp_path / "t").write_text(CSV)
    assert 1500 < len(sample(tmp_path / "t", Room(10**6, 5000, 10**6)).content) < 5000


def test_a_folder_is_one_table_with_the_columns_that_its_names_stand_for(tmp_path):
    FRAME.assign(year=[2023] * 300 + [2024] * 700).to_parquet(tmp_path, partition_cols=["year"])
    (tmp_path / "_SUCCESS").touch()
    drawn = sample(tmp_path)
    table = pd.read_parquet(io.BytesIO(drawn.content))
    assert table.a.tolist() == (drawn.rows + 0.5).tolist()
    assert table.year.tolist() == (2023 + (drawn.rows >= 300)).tolist()
    whole = sample(tmp_path, Room(1000, 10**6, 10**6))
    assert pd.read_parquet(io.BytesIO(whole.content))[["a", "note"]].equals(FRAME)


def test_what_cannot_be_sampled_is_refused_by_name(tmp_path):
    assert refusal(sample, tmp_path).code == "no_rows"
    (tmp_path / "t").write_bytes(xlsx([["a"], [1]]))
    assert refusal(sample, tmp_path / "t", rows=5).code == "not_sampled"
    assert refusal(sample, tmp_path).code == "invalid_parquet"
    (tmp_path / "t").write_text("a,b\n" + "1,x\n" * 600_000 + '2,"open\n3,y\n')
    assert refusal(sample, tmp_path / "t").code == "unclosed_quote"


def test_rows_that_are_no_points_do_not_become_points_by_their_id(tmp_path):
    (tmp_path / "t").write_text("a,b\n" + "".join(f"{n},1\n,\na,b\n" for n in range(0, 900, 3)))
    drawn = sample(tmp_path / "t")
    batch = read(drawn.content, numbers("a"), **drawn.options)
    assert not batch.gaps
    assert batch.values[:, 0].tolist() == drawn.rows[batch.rows].tolist()
