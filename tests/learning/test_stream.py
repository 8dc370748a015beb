import numpy as np
import pytest
from scipy import stats

from labelbroker.learning import Points, coins, decide, load_rule, sample_cutoff
from tests.learning.examples import curved_table, run

X, Y = curved_table()
FLIPS = coins(3, 0, len(X))[0]


@pytest.fixture(scope="module")
def stage():
    return run(X, Y, 200, "stratified").stages[1]


def one_at_a_time(stage, room, is_new):
    chances, room = stage.rule.chances(Points(X)), list(room)
    probabilities, accepted = [], []
    for index, group in enumerate(chances.group):
        if not any(room):
            break
        probabilities.append(chances.probability[index] if room[group] else 0.0)
        if FLIPS[index] < probabilities[-1]:
            accepted.append(index)
            room[group] -= int(is_new(index))
    return probabilities, accepted


def test_a_coin_depends_only_on_the_seed_and_the_position():
    whole = np.array(coins(2**63 - 1, 0, 50))
    for start, count in [(0, 1), (1, 1), (7, 12), (10, 40), (9, 0)]:
        assert np.array_equal(coins(2**63 - 1, start, count), whole[:, start : start + count])
    assert not np.isin(coins(2**63 - 2, 0, 50), whole).any()


def test_coins_and_priorities_are_uniform_and_independent():
    flips, priorities = coins(0, 10**12, 50_000)
    cells = np.histogram2d(flips, priorities, bins=10, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_the_sample_keeps_every_point_up_to_a_capacity_that_shrinks_with_width():
    assert sample_cutoff(np.array([0, 100_000, 400_000]), 20).tolist() == [1, 1, 0.25]
    assert [sample_cutoff(10**6, columns) for columns in (0, 50, 1000)] == [0.1, 0.05, 0.01]


@pytest.mark.parametrize("room", [(3, 1, 4, 2), (0, 5, 0, 1), (2, 2, 2, 999), (0, 0, 0, 0)])
@pytest.mark.parametrize("is_new", [lambda index: index >= 0, lambda index: index % 3 > 0])
def test_a_batch_is_decided_as_if_its_points_came_one_at_a_time(stage, room, is_new):
    probabilities, accepted = one_at_a_time(stage, room, is_new)
    decisions = decide(stage, Points(X), FLIPS, room, is_new)
    assert decisions.consumed == len(probabilities)
    assert decisions.chances.probability.tolist() == probabilities
    assert np.array_equal(decisions.chances.scale > 0, decisions.chances.probability > 0)
    assert decisions.accepted.tolist() == accepted
    assert decisions.new.tolist() == [is_new(index) for index in accepted]


def test_an_empty_batch_consumes_nothing(stage):
    assert decide(stage, Points(X[:0]), FLIPS[:0], stage.quotas).consumed == 0


@pytest.mark.parametrize("change", [{"version": 99}, {"kind": "not invented yet"}])
def test_a_rule_from_a_newer_release_is_refused(stage, change):
    with pytest.raises(ValueError, match="newer labelbroker"):
        load_rule(stage.rule.to_data() | change)


def test_a_stored_rule_of_version_1_keeps_its_meaning():
    basis = {"intercept": True, "center": [10.0], "scale": [2.0], "count": 1000}
    basis |= {"root": [[1.0, 0.0], [0.0, 0.5]], "kept": [True, True]}
    strata = {"by": "leverage", "marks": [3.0], "stratum_of_cell": [0, 1]}
    stored = {"kind": "stratified", "version": 1, "basis": basis}
    stored |= {"density": {"strata": strata, "xi": 0.25, "levels": [0.25, 1.0]}}
    rule = load_rule(stored | {"factors": [0.1], "acceptance_rates": [0.1]})
    chances = rule.chances(Points(np.array([[10.0], [12.0], [20.0]])))
    assert chances.probability == pytest.approx([0.05, 0.225, 1])
