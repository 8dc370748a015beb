import numpy as np
import pytest

from labelbroker.learning import Partition, Points, fit, load_rule, minimum_budget
from tests.learning.examples import curved_table, run, settings_for

X, Y = curved_table()


def second_stage(partition, x=X, stratum=None, source="pool", budget=200, **options):
    y = Y[: len(x)]
    history = run(
        x, y, budget, "stratified", source, partition=partition, stratum=stratum, **options
    )
    assert len(history.labels) == budget
    return history.stages[1]


def groups(stage, x, stratum=None):
    return load_rule(stage.rule.to_data()).chances(Points(x, stratum=stratum)).group


def shares(stage):
    return [stratum["p"] for stratum in stage.details["strata"]]


def test_a_feature_is_cut_at_its_quantiles():
    stage = second_stage(Partition("feature", strata=3), stratum=X[:, 1])
    expected = np.digitize(X[:, 1], np.quantile(X[:, 1], [1 / 3, 2 / 3]))
    assert groups(stage, X, X[:, 1]).tolist() == expected.tolist()


def test_a_feature_is_cut_at_given_edges_and_empty_strata_are_merged():
    stage = second_stage(Partition("feature", edges=(-50.0, 9.0, 12.0, 99.0)), stratum=X[:, 1])
    values = np.array([-60, 8.9, 9, 12, 100])
    assert groups(stage, X[:5], values).tolist() == [0, 0, 1, 2, 2]
    bounds = [(stratum["from"], stratum["below"]) for stratum in stage.details["strata"]]
    assert bounds == [(None, 9), (9, 12), (12, None)]


def test_tied_quantiles_merge_but_a_rare_value_keeps_its_stratum():
    x = np.where(np.arange(2000) < 10, 10.0, 0.7)[:, None]
    stage = second_stage(Partition(), x, intercept=False)
    assert shares(stage) == pytest.approx([0.995, 0.005])


def test_leverages_that_differ_only_by_rounding_share_a_stratum():
    angles = np.arange(1000) * 2 * np.pi / 1000
    stage = second_stage(Partition(), np.column_stack([np.cos(angles), np.sin(angles)]))
    assert shares(stage) == [1]


def test_kmeans_finds_separate_clusters_whatever_the_units():
    cluster = np.arange(900) % 3
    x = np.array([[0, 0], [1, 0], [0, 1]])[cluster] + 0.01 * X[:900, :2]
    x = x * [1e6, 1e-3]
    found = groups(second_stage(Partition("kmeans", strata=3), x), x)
    assert len(set(found)) == len(set(zip(found, cluster, strict=True))) == 3


def test_a_client_stratum_that_the_warm_up_lacked_joins_the_rarest():
    stratum = np.repeat([0.0, 1.0, 3.0], [2000, 200, 800])
    partition = Partition("client", level_names=("north", "east", "south", "west"))
    stage = second_stage(partition, stratum=stratum, source="stream")
    assert groups(stage, X[:5], np.arange(5.0)).tolist() == [0, 1, 1, 2, 1]
    assert [row["values"] for row in stage.details["strata"]] == [["north"], ["east"], ["west"]]


def test_more_client_strata_than_second_stage_labels_are_merged():
    stage = second_stage(Partition("client"), stratum=np.arange(3000.0) % 500, budget=50)
    assert stage.quotas == (1,) * 11
    assert sum(shares(stage)) == pytest.approx(1)


def test_the_minimum_budget_gives_each_stratum_a_label():
    partition = Partition(strata=30)
    budget = minimum_budget(settings_for(X, 0, "stratified", partition=partition))
    assert second_stage(partition, budget=budget).quotas == (1,) * 30


@pytest.mark.parametrize("source", ["stream", "pool"])
def test_no_label_is_spent_on_a_zero_vector(source):
    x = X * (np.arange(len(X)) % 2)[:, None]
    history = run(x, x @ [1, 2, 3], 100, "stratified", source, intercept=False)
    assert history.labels.points.x.all()
    assert history.stages[2].rule.density.prefer(history.reference).phi.mean() == pytest.approx(1)
    assert fit(history, "median_of_means").coefficients == pytest.approx([1, 2, 3])
