from contextlib import suppress
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sdmodels import InputError
from sdmodels.files.columns import Column
from sdmodels.files.dates import dates, one_date

APRIL_3 = 43924  # of 2020, as Excel counts days


def column(*cells):
    return Column("fitted", np.array(cells, object), np.arange(len(cells)) + 2, None)


def days(*cells, order=None):
    return dates([column(*cells)], order).days[0].tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-04-03", "2020/4/3", "20200403", "43924", 43924.0, "3-Apr-20", "April 3rd, 2020"),
        *("Fri, 3 Apr 2020", "3 avril 2020", "3 апреля 2020 г.", "2020年4月3日", "3 เม.ย. 2563"),
    ],
)
def test_a_date_with_one_reading_needs_no_option(cell):
    assert days(cell) == [APRIL_3]


@pytest.mark.parametrize("text", ["2020-04-03 18:00", "2020-04-03 6:00 PM", "2020-04-03T20:00:00+02:00"])
def test_the_time_of_day_counts(text):
    assert days(text) == approx([APRIL_3 + 0.75], abs=1e-9)


def test_a_date_with_two_readings_names_the_option_that_settles_it():
    with pytest.raises(InputError, match=r"2020-04-03 or 2020-03-04.*--dates day-first"):
        days("03/04/2020")
    assert days("03/04/2020", order="day-first") == days("04/03/2020", order="month-first") == [APRIL_3]


def test_one_date_settles_the_order_for_every_column():
    assert dates([column("03/04/2020"), column("25/04/2020")]).days[0] == APRIL_3
    assert dates([column("04/03/2020"), column("04/25/2020")]).days[0] == APRIL_3


@pytest.mark.parametrize("text", ["04/26/2020", "31/02/2020", "soon", "1900-01-00", "12"])
def test_a_slip_is_blamed_on_its_own_cell(text):
    with pytest.raises(InputError) as caught:
        days("25/04/2020", "27/04/2020", text)
    assert [problem.place.key for problem in caught.value.problems] == ['row 4, column "fitted"']


def test_real_dates_among_typed_ones_are_doubted():
    assert "swaps the two" in dates([column("2020-03-04", "25/04/2020")]).notes[0]


def test_a_date_in_an_option_must_be_clear():
    assert one_date("2020-04-03", "as_of") == APRIL_3
    with pytest.raises(InputError, match="not clearly one date"):
        one_date("03/04/2020", "as_of")


@given(
    st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d %b %Y", "%Y-%m-%d"]),
)
def test_dates_come_back_right_or_the_order_is_asked_for(written, form):
    try:
        day_numbers = days(*(day.strftime(form) for day in written))
    except InputError as error:
        assert "--dates" in str(error)
    else:
        assert day_numbers == [APRIL_3 + (day - date(2020, 4, 3)).days for day in written]


@settings(max_examples=300)
@given(st.lists(st.text("0123/-.: Tz+mar²", max_size=20) | st.text(max_size=6) | st.floats(), max_size=3))
def test_any_cell_gives_a_date_or_our_own_error(cells):
    with suppress(InputError):
        assert len(days(*cells)) == len(cells)
