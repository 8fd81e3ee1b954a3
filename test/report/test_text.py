from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stlres_ros.report.text.formatting import columns, lower_bound, printable, upper_bound


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(1e-300, 1e300))
def test_a_printed_bracket_holds_the_value_closely(value):
    lower, upper = Decimal(lower_bound(value)), Decimal(upper_bound(value))
    assert float(lower) <= value <= float(upper)
    assert upper - lower <= lower / 10_000


@pytest.mark.parametrize(
    ("value", "lower", "upper"),
    [
        (2.088849, "2.0888", "2.0889"),
        (0.25, "0.25", "0.25"),
        (0.999999, "0.99999", "1"),
        (-0.0, "0", "0"),
        (float("inf"), "inf", "inf"),
    ],
)
def test_bounds_as_text(value, lower, upper):
    assert (lower_bound(value), upper_bound(value)) == (lower, upper)


def test_control_characters_are_spelt_out():
    assert printable("a\x1b[2J\nb\u202e é") == "a\\x1b[2J b\\u202e é"


def test_columns_line_up():
    assert columns([("a", "1"), ("long\tname", "")]) == "a          1\nlong name"
