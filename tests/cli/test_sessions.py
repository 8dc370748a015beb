import csv
import io
import re
from pathlib import Path

import openpyxl

CREATE = "create gems.csv --label price --database a.db"


def test_create_reports_the_columns_the_skipped_rows_and_the_next_command(shell, gems):
    output = shell.output(f"{CREATE} --budget 10 --name 'my gems'")
    assert "59 rows" in output
    for line in (r"carat +number", r"cut +category +A, B", r"note +not fitted", r"\(USD\) +label"):
        assert re.search(line, output)
    assert "Row 5, column 'carat'" in output
    assert output.endswith("Next: labelbroker label 'my gems' --database a.db\n")


def test_create_takes_the_named_features(shell, gems):
    created = shell.json(f"{CREATE} --budget 10 --features 'cut, proxy:category'")
    assert [(each["name"], each["type"]) for each in created["features"]] == [
        ("cut", "category"),
        ("proxy", "category"),
    ]
    assert created["skipped"] == []


def test_a_refused_create_leaves_no_session(shell, gems):
    assert "The smallest that works is" in shell.error(f"{CREATE} --budget 3")
    assert "'weight'" in shell.error(f"{CREATE} --budget 10 --features weight")
    assert shell.json("sessions --database a.db") == []


def test_an_ambiguous_file_is_answered_with_the_flag_that_settles_it(shell):
    Path("t.csv").write_text("a\tb\n" + "".join(f"1,{100 + i * i}\t{i % 7}\n" for i in range(20)))
    line = "create t.csv --budget 10 --database a.db"
    assert "--decimal comma" in shell.error(line)
    assert shell.json(f"{line} --decimal comma")["points_seen"] == 20


def test_create_again_finds_the_session_and_raises_its_budget(shell, session):
    assert shell.output(f"{CREATE} --name gems --min 0 --budget 12").startswith("Found session")
    assert [each["budget"] for each in shell.json("sessions --database a.db")] == [12]
    Path("gems.csv").write_text("a,b\n1,2\n")
    assert "other rows" in shell.error(f"{CREATE} --name gems --budget 12")


def test_a_session_goes_from_labels_to_a_model_and_an_export(shell, session):
    assert "no row has been labeled" in shell.error(f"model {session}")
    assert "0 of 10" in shell.output("sessions --database a.db")
    shell.output(f"label {session} --annotator ann", "".join(f"{n}\n" for n in range(10)))
    assert re.search(
        r"state +complete.*annotators +ann \(10\)", shell.output(f"status {session}"), re.S
    )
    assert shell.json(f"status {session}")["labels"] == 10

    model = shell.json(f"model {session} --estimator weighted")
    assert (model["names"], model["estimator"]) == (["intercept", "carat", "cut=B"], "weighted")
    assert "cut=B" in shell.output(f"model {session}")

    rows = csv.DictReader(io.StringIO(shell.output(f"export {session}")))
    assert [float(row["label"]) for row in rows] == list(range(10))
    assert len(shell.json(f"export {session}")["items"]) == 10
    shell.output(f"export {session} -o out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active.max_row == 11


def test_finish_keeps_the_labels_and_a_larger_budget_goes_on(shell, session):
    shell.output(f"label {session}", "1\n2\n")
    assert "Finished gems with 2 labels" in shell.output(f"finish {session}")
    assert "already complete" in shell.output(f"finish {session}")
    resumed = shell.json(f"{CREATE} --name gems --budget 12")
    assert (resumed["labels"], resumed["next"]) == (2, "send_labels")


def test_delete_says_what_goes_and_needs_a_yes_and_the_right_name(shell, session):
    shell.output(f"label {session}", "1\n2\n")
    for typed in ("", "no\n"):
        result = shell.run(f"delete {session}", typed)
        assert result.exit_code == 1
        assert "with its 2 labels for good" in result.stderr
    assert "Did you mean 'gems'?" in shell.error("delete gem --yes --database a.db")
    assert shell.json(f"status {session}")["labels"] == 2
    assert "Deleted gems with its 2 labels" in shell.output(f"delete {session}", "y\n")
    assert shell.json("sessions --database a.db") == []


def test_create_says_that_it_sampled(shell, gems):
    status = shell.json("create gems.csv --label price --budget 10 --sample 40 --database a.db")
    assert (status["points_seen"], status["scope"]) == (40, "population")
    assert "a random 40 of the table's 60 rows" in status["warnings"][0]["message"]
