import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labelbroker.tables import parse_number
from tests.tables.samples import refusal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.05", 0.05),
        (" -.5 ", -0.5),
        ("+1e-3", 0.001),
        ("3,5", 3.5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,234E3", 1234),
        ("1.234", 1.234),
        ("\N{MINUS SIGN}2", -2),
        ("1 234,5", 1234.5),
        ("1\N{NARROW NO-BREAK SPACE}234", 1234),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1'234.5", 1234.5),
        ("\N{FULLWIDTH DIGIT ONE}\N{FULLWIDTH FULL STOP}\N{FULLWIDTH DIGIT FIVE}", 1.5),
        ("12,50 €", 12.5),
    ],
)
def test_typed_numbers_arrive_exactly(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1 2", "1,2,3", "1_000", "--1", "3-4", "5%", "5k", "10²", "1½", "."]
)
def test_anything_else_is_refused(text):
    assert refusal(parse_number, text).code == "not_a_number"


def test_a_comma_before_three_digits_is_asked_about():
    error = refusal(parse_number, "1,234")
    assert error.code == "ambiguous_number"
    assert "1234 or 1.234" in str(error)


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(-1e100, 1e100))
def test_every_float_reads_back(value):
    assert parse_number(repr(value)) == value
