"""What other programs put in and around a table."""

import pytest

from labelbroker.tables import Limits, ReadOptions, Schema, read_first
from tests.tables.samples import codes, described, numbers, read, upload, xlsx


def inferred(content):
    """The points by inferred feature, and every warning's code."""
    intake = read_first(upload(content), Schema((), inferred=True), ReadOptions(), Limits())
    said = {*codes(intake.inference), *codes(intake.batch)} - {"rows_not_counted"}
    return described(intake.batch, intake.schema), said


def beside_x(name, cells, delimiter=","):
    rows = [("x", name), *((at * 7 % 11 + 0.5, f'"{cell}"') for at, cell in enumerate(cells))]
    return "".join(f"{x}{delimiter}{cell}\n" for x, cell in rows)


def column(name, cells):
    return [point.get(name, "left out") for point in inferred(beside_x(name, cells))[0]]


@pytest.mark.parametrize(
    ("name", "is_id"),
    [
        *((name, True) for name in ("PID", "custid", "UID", "Order No", "invoice_number")),
        *((name, False) for name in ("paid", "Bid", "lipid", "uric_acid", "income")),
    ],
)
def test_numbers_that_never_repeat_are_ids_if_their_name_says_so(name, is_id):
    cells = [70_312, 5_118, 930_004, 12_950, 48_001, 6_277]
    assert column(name, cells) == (["left out"] * 6 if is_id else cells)


@pytest.mark.parametrize(
    "cells", [[107, "10-20", 114, "<5", 128, "n.k.", 135], ["5 kg", "300 g", "2 kg"]]
)
def test_a_mixed_column_is_left_out_with_a_warning(cells):
    points, said = inferred(beside_x("size", cells))
    assert (list(points[0]), said) == (["x"], {"columns_as_data"})


@pytest.mark.parametrize("gap", [".", ".a", ".Z", "._"])
def test_the_dots_of_stata_and_sas_are_gaps(gap):
    assert column("score", [gap, 2, 3, gap, 1, 2, 5]) == [None, 2, 3, None, 1, 2, 5]
    assert column("group", ["a", gap, "b", "a"]) == ["a", None, "b", "a"]


def test_file_endings_are_no_gaps():
    assert column("kind", [".c", ".py", ".c", ".h"]) == [".c", ".py", ".c", ".h"]


def test_decades_are_levels_and_seconds_are_numbers():
    assert column("born", ["1980s", "1990s", "1980s"]) == ["1980s", "1990s", "1980s"]
    assert column("age", ["20s", "30s", "20s"]) == ["20s", "30s", "20s"]
    assert column("lap", ["20s", "31s", "20s"]) == [20, 31, 20]
    assert column("wait_time", ["20s", "30s", "20s"]) == [20, 30, 20]


def test_ticked_answers_are_levels_or_warned_of():
    assert column("q", ["1,2,3", 1, 2, 1])[:2] == ["1,2,3", "1"]
    assert inferred(beside_x("q", ["1,2", 1, "2,3"]))[1] == {"commas_assumed"}
    assert inferred('a,q\n7,"1,2"\n9,3\n')[1] == {"commas_assumed"}
    assert inferred("a;q\n7,5;1,2\n9;3\n")[1] == set()


@pytest.mark.parametrize(
    ("cells", "is_doubted"),
    [("980 1.250", True), ("980 1.125", True), ("2 1.125", False), ("980 1.250 0.5", False)],
)
def test_a_point_beside_whole_numbers_is_warned_of(cells, is_doubted):
    content = "a\tb\n" + "".join(f"3\t{cell}\n" for cell in cells.split())
    assert codes(read(content, numbers("b"))) == ["decimals_assumed"] * is_doubted


GROUPS = "region,a,b\nEast,3,10\nEast,4,25\n{},7,35\nWest,2,12\nWest,6,30\n{},8,42\n"


@pytest.mark.parametrize(
    "names",
    [("East Total", "West Total"), ("Total East", "Total West"), ("Subtotal", "Sub-total")],
)
def test_subtotals_are_left_out(names):
    points, said = inferred(GROUPS.format(*names) + "Grand Total,15,77\n")
    assert [point["a"] for point in points] == [3, 4, 2, 6]
    assert said == {"subtotal_rows", "rows_below_table"}


def test_what_may_be_a_level_is_kept():
    points, said = inferred(GROUPS.format("Total", "North"))
    assert (len(points), said) == (6, {"possible_total_row"})
    for names in (("Oil Total", "SD"), ("North", "Max")):
        points, said = inferred(GROUPS.format(*names))
        assert (len(points), said) == (6, set())


@pytest.mark.parametrize(
    "foot", ["Mean,30,160\nSD,10,79.4\n", "N,3,3\nMin,20,100\nMedian,30,130\n", "Mean,30,160\n"]
)
def test_statistics_below_the_table_are_left_out(foot):
    points, said = inferred("id,a,b\np,30,100\nq,40,250\nr,20,130\n" + foot)
    assert (len(points), said) == (3, {"rows_below_table"})


IMPORT_IDS = '"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"'


@pytest.mark.parametrize(
    ("content", "points"),
    [
        (f"Q1,Q2\nAge?,Car?\n{IMPORT_IDS}\n20,Yes\n", [{"Q1": 20, "Q2": "Yes"}]),
        (f"Q1,Q2\nGlad?,Car?\n{IMPORT_IDS}\nNo,Yes\n", [{"Q1": "No", "Q2": "Yes"}]),
        (xlsx([["ResponseId", "Q1"], ["Response ID", "Age?"], ["R_1", 20]]), [{"Q1": 20}]),
        ("Age,Car\nOpen-Ended Response,Response\n20,Yes\n", [{"Age": 20, "Car": "Yes"}]),
        ("Respondent ID,Rate,\n,Tea,Milk\n11,4,5\n", [{"Rate - Tea": 4, "Rate - Milk": 5}]),
    ],
    ids=range(5),
)
def test_a_survey_tools_header_gives_names_and_no_points(content, points):
    found, said = inferred(content)
    assert found == points
    assert "survey_header" in said


@pytest.mark.parametrize(
    "content",
    [
        '"age" "group"\n"1" 30 "a"\n"2" 41 "b"\n',
        '"age" "group"\n"Ann Lee" 30 "a"\n"Bo" 41 "b"\n',
        '"age" "group"\n30 "a"\n41 "b"\n',
        "age group\n1 30 a\n2 41 b\n",
        "age\tgroup\n7\t30\ta\n9\t41\tb\n",
    ],
    ids=range(5),
)
def test_a_table_that_r_wrote(content):
    assert inferred(content)[0] == [{"age": 30, "group": "a"}, {"age": 41, "group": "b"}]
