import krippendorff
import numpy as np
import pytest

from labelbroker.learning import agreement

PEOPLE = np.array([(0, 1), (1, 2), (2, 0)] * 20)


def careful(random, noise=0.15):
    return random.normal(size=(60, 1)) + random.normal(size=(60, 2)) * noise


@pytest.mark.parametrize("level", ["nominal", "ordinal", "interval"])
@pytest.mark.parametrize("step", [0.01, 1.0, 5.0])
def test_alpha_is_the_librarys(level, step):
    answers = np.floor(careful(np.random.default_rng(0), 0.5)[:25] / step) ** 3
    wanted = krippendorff.alpha(answers.T, level_of_measurement=level)
    assert agreement.alpha(answers, level) == pytest.approx(wanted)
    assert agreement.alpha(answers * 1e90, level) == pytest.approx(wanted)


def test_answers_that_are_all_alike_have_no_alpha_and_no_outlier():
    assert agreement.alpha(np.ones((60, 2)), "interval") is None
    assert agreement.outliers(np.ones((60, 2)), PEOPLE) == []


def test_bias_is_against_the_mean_of_the_others_however_the_pairs_fell():
    people = np.array([(0, 1)] * 9 + [(2, 1)])
    answers = np.arange(10.0)[:, None] + np.array([0.0, 0.0, 3.0, 0.0])[people]
    assert agreement.biases(answers, people, 4) == pytest.approx(
        [-1.5, -1.5, 3, np.nan], nan_ok=True
    )


def test_a_guesser_is_named_and_careful_people_of_uneven_precision_are_not():
    random, named, accused = np.random.default_rng(0), 0, 0
    for _ in range(100):
        answers = careful(random, np.array([0.1, 0.15, 0.3])[PEOPLE])
        accused += bool(agreement.outliers(answers, PEOPLE))
        guesses = (PEOPLE == 1) & (random.random((60, 2)) < 0.5)
        answers = np.where(guesses, random.normal(size=(60, 2)), careful(random))
        named += agreement.outliers(answers, PEOPLE) == [1]
    assert named >= 90
    assert accused <= 5


def test_two_guessers_in_a_larger_team_are_both_named():
    random = np.random.default_rng(0)
    people = np.array([random.choice(6, 2, replace=False) for _ in range(240)])
    answers = np.vstack([careful(random) for _ in range(4)])
    answers = np.where(people < 2, random.normal(size=people.shape), answers)
    assert sorted(agreement.outliers(answers, people)) == [0, 1]
