import numpy as np
import pytest

SIMULATE = "simulate t.csv --label y"


def write(x, y):
    np.savetxt("t.csv", np.column_stack([x, y]), delimiter=",", header="a,b,y", comments="")


@pytest.fixture
def x():
    return np.random.default_rng(0).normal(size=(1000, 2))


def test_a_curved_table_shows_a_gain(shell, x):
    write(x, x[:, 0] ** 2 + 0.1 * np.random.default_rng(1).normal(size=1000))
    output = " ".join(shell.output(f"{SIMULATE} --budget 60 --runs 5").split())
    assert "Fitting y on a, b: 1,000 rows." in output
    assert "It helps on this table: 60 labels" in output


def test_random_labeling_shows_no_gain_over_itself_and_the_error_that_theory_gives(shell, x):
    y = x @ [1, 2] + 3 * np.random.default_rng(1).normal(size=1000)
    y[:5] = np.nan
    write(x, y)
    line = f"{SIMULATE} --budget 50 --runs 60 --strategy uniform"
    report = shell.json(line)
    assert (report["rows"], report["rows_left_out"]) == (995, 5)
    assert report["gain_interval"][0] < 1 < report["gain_interval"][1]
    assert report["random_labels_interval"][0] < 50 < report["random_labels_interval"][1]
    # The loss is sigma² chi²(3) (1/labels - 1/rows), and chi²(3) has the geometric mean 2.07.
    assert report["random_excess_loss"] == pytest.approx(9 * 2.07 * (1 / 50 - 1 / 995), rel=0.25)
    assert "No clear difference" in shell.output(line)


def test_the_matching_number_of_random_labels_has_labelbrokers_error(shell, x):
    random = np.random.default_rng(1)
    y = x[:, 0] ** 2 + 0.5 * random.normal(size=1000)
    write(x, y)
    report = shell.json(f"{SIMULATE} --budget 60 --runs 5")
    design = np.column_stack([np.ones(1000), x])
    truth = np.linalg.lstsq(design, y)[0]
    samples = [random.choice(1000, report["random_labels"], replace=False) for _ in range(300)]
    fits = [np.linalg.lstsq(design[rows], y[rows])[0] for rows in samples]
    losses = [np.mean((design @ (fit - truth)) ** 2) for fit in fits]
    assert np.exp(np.mean(np.log(losses))) == pytest.approx(report["excess_loss"], rel=0.3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--label z --budget 50", "'z'"),
        ("--label y --budget 2", "at least 8"),
        ("--label y --budget 1000", "below the table's 1,000 usable rows"),
        ("--label y --budget 50 --features a,y", "cannot be among"),
    ],
)
def test_what_cannot_be_simulated_is_explained(shell, x, options, words):
    write(x, x[:, 0])
    assert words in shell.error(f"simulate t.csv {options}")
