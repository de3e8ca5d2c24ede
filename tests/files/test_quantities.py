import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sdmodels import InputError
from sdmodels.files.columns import Column, Records
from sdmodels.files.quantities import quantities


def read(cells, decimal=None, delimiter=";", beside=None):
    named = {"age": cells} | ({"other": beside} if beside else {})
    labels = np.arange(len(cells)) + 2
    columns = [Column(name, np.array(values, object), labels, None) for name, values in named.items()]
    return quantities(Records(None, columns, delimiter), "age", decimal)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["12.5", "1.234"], [12.5, 1.234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1 234", "1'234.5", "1,23,456"], [1234, 1234.5, 123456]),
        (["1.2345E+03", "8.600E+02"], [1234.5, 860]),
        (["8,600E+02"], [860]),
        (["1250:30", "0:15:36"], [1250.5, 0.26]),
        (["'12", '="13"', "１４．５", "๑๕"], [12, 13, 14.5, 15]),
        (["12.5", "13,5", 14.5], [12.5, 13.5, 14.5]),
        (["", "n/a", "-", "7"], [math.nan, math.nan, math.nan, 7]),
    ],
)
def test_numbers_are_read_as_people_type_them(cells, values):
    assert read(cells).values.tolist() == approx(values, nan_ok=True)


def test_units_are_kept_in_one_spelling():
    quantities = read(["4000 HRS.", "12h", "72 M", "5"])
    assert (quantities.values.tolist(), quantities.units) == ([4000, 12, 72, 5], ["hour", "hour", "m", ""])


@pytest.mark.parametrize(
    ("text", "delimiter", "point", "comma"),
    [("1,234", ";", 1234, 1.234), ("1.234", "\t", 1.234, 1234), ("1.234", ",", 1.234, 1234)],
)
def test_a_number_with_two_readings_names_the_option_that_settles_it(text, delimiter, point, comma):
    with pytest.raises(InputError, match=r"row 3.*--decimal point or --decimal comma"):
        read(["850", text], delimiter=delimiter)
    assert [read(["850", text], mark, delimiter).values[1] for mark in ".,"] == [point, comma]


def test_another_column_may_settle_it_and_a_note_says_so():
    quantities = read(["1.234"], beside=["12,5"])
    assert quantities.values.tolist() == [1234]
    assert "was read as 1234" in quantities.notes[0]


@pytest.mark.parametrize("text", ["about 5", "12+", ">100", "5%", "1.2.3", "inf", "1_000", "9" * 400, "12²"])
def test_what_is_no_number_is_refused_with_its_row(text):
    with pytest.raises(InputError, match=r"row 3.*is not a number"):
        read(["1", text])


def test_a_stated_mark_is_not_overruled():
    with pytest.raises(InputError, match='The decimal mark here is ","'):
        read(["12.5"], ",")


@given(st.lists(st.integers(1, 10**10), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_comes_back_from_any_way_of_writing_it(cents, marks):
    texts = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents]
    assert read(texts).values.tolist() == [amount / 100 for amount in cents]


@settings(max_examples=300)
@given(st.lists(st.text("0129.,: -eEh'%", max_size=9) | st.text(max_size=4), min_size=1, max_size=4))
def test_any_text_gives_numbers_or_our_own_error(cells):
    with suppress(InputError):
        assert not np.isinf(read(cells).values).any()
