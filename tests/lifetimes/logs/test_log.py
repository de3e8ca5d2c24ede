"""What the rows of a log are taken to mean."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdmodels import InputError
from sdmodels.files.records import read_records
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.logs.read import common_unit, read_log

DATES = {"time": None, "installed": "in", "removed": "out"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def reader(*lines, **given):
        path.write_text("\n".join(lines), encoding="utf-8")
        options = LogOptions(**{"time": "age"} | given)
        log = read_log(read_records(path, options.columns()), options)
        common_unit(log, np.arange(log.records.size), options)
        return log

    return reader


@pytest.mark.parametrize(
    ("name", "failed", "running"),
    [
        ("event", "1", "0"),
        ("event", "1.0", "0E+00"),
        ("Failed?", "Yes", "no"),
        ("event", "TRUE", "FALSE"),
        ("event", "T", "F"),
        ("state", "F", "S"),
        ("status", " Failed", "RUNNING"),
        ("status", "failure", "in-service"),
        ("Censored", "0", "1"),
        ("StillRunning", "no", "yes"),
        ("censored (1=failed)", "1", "0"),
    ],
)
def test_events_are_read_as_people_write_them(read, name, failed, running):
    log = read(f"age,{name}", f"10,{failed}", f"20,{running}", f"30,{failed}", event=name.lower())
    assert log.lives.failed.tolist() == [True, False, True]


@pytest.mark.parametrize("value", ["2", "-1", "", "removed"])
def test_an_unclear_event_is_refused_until_the_failures_are_named(read, value):
    lines = "age,e", "10,1", f"20,{value}", "30,0"
    with pytest.raises(InputError, match=r"row 3.*--failed"):
        read(*lines, event="e")
    assert read(*lines, event="e", failed="1").lives.failed.tolist() == [True, False, False]


def test_a_misspelt_failure_value_is_refused(read):
    with pytest.raises(InputError, match='Did you mean "cracked"'):
        read("age,e", "10,leak", "20,cracked", "30,fine", event="e", failed=["leak", "craked"])


def test_a_forgotten_status_column_does_not_turn_survivors_into_failures(read):
    lines = "age,Status", "10,failed", "20,running"
    with pytest.raises(InputError, match='--event "Status"'):
        read(*lines)
    assert read(*lines, event="none").lives.failures == 2


def test_rows_that_a_filter_sets_aside_still_show_how_to_read_the_rest(read):
    lines = "part;age;e;cause", "a;1,200;F;wear", "b;12,5;T;leak"
    log = read(*lines, event="e", where={"part": "A"})
    assert (log.lives.low.tolist(), log.lives.failures) == ([1.2], 0)
    assert "The filter kept 1 of 2 rows." in log.account
    assert read(*lines, event="cause", failed=["wear", "leak"], where={"part": "a"}).lives.failures == 1
    dated = read("part,in,out", "a,01/02/2020,01/03/2020", "b,25/02/2020,", where={"part": "a"}, **DATES)
    assert dated.lives.low.tolist() == [29]


def test_each_row_that_is_left_out_is_named(read):
    log = read("id,age", "a,10", "b,", "c,n/a", "d,0", "checked by QA,", "e,20", "Total,30")
    assert log.lives.low.tolist() == [10, 20]
    assert sorted(note.split(":")[0] for note in log.notes) == [
        "Left out row 5",
        "Left out row 8",
        "Left out rows 3, 4 and 6",
    ]


def test_a_sum_without_a_label_is_no_unit(read):
    log = read("id,age", "a,10", "b,20", "c,30", "d,45", ",105")
    assert log.lives.failures == 4
    assert log.notes == ("Left out row 6: the sum or the mean of other rows.",)


def test_dates_give_ages_in_days_and_need_the_end_of_the_log(read):
    lines = "in,out", "2020-01-01,2021-01-01", "2021-12-01,", "2021-12-21,running"
    with pytest.raises(InputError, match=r"row 3.*--as-of"):
        read(*lines, **DATES)
    log = read(*lines, **DATES, as_of="2021-12-31", entry="2020-02-01")
    assert log.lives.low.tolist() == [366, 30, 10]
    assert log.lives.entry.tolist() == [31, 0, 0]
    assert log.in_service.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (["in,out", "2020-05-01,2020-04-01"], DATES, "row 2.*before the unit was installed"),
        (["age,from", "10,2", "10,12"], {"entry": "from"}, "row 3.*not after the entry"),
        (["age,good", "10,11"], {"last_good": "good"}, "row 2.*not within the unit's life"),
        (["age,n", "10,1.5"], {"count": "n"}, "not a whole number"),
        (["age", "10 h", "3 days"], {}, "different units"),
        (["age", "800", "1.2k", "950"], {}, '"k" after them in row 3'),
        (["age", "800", "5 days", "950"], {}, "--unit day"),
        (["age", "10 min", "20 min"], {"unit": "hour"}, 'written in "minute"'),
        (["age", "10 d", "20 d"], {"unit": "8000 hours per year"}, 'written in "day"'),
        (["part,age", "a,1"], {"where": {"part": "b"}}, 'no row holds "b"'),
    ],
)
def test_a_contradiction_is_refused(read, lines, options, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines, **options)


def test_a_unit_on_some_ages_is_settled_by_the_option_or_the_heading(read):
    assert read("age", "800", "5 hrs", unit="hours").lives.low.tolist() == [800, 5]
    assert read("Age (h)", "800", "5 hrs", time="age (h)").lives.low.tolist() == [800, 5]


def test_a_unit_that_the_heading_contradicts_is_doubted(read):
    assert "Check it" in read("Hours", "1", time="Hours", unit="year").notes[0]


def test_an_unused_column_of_counts_is_pointed_out(read):
    assert "option count" in read("age,Qty", "10,1", "20,30").notes[0]


CELLS = st.sampled_from(
    ["", "0", "1", "12.5", "1,234", "-3", "1e999", "F", "running", "n/a", "Total", "#", '"', "5 h", "7:30"]
) | st.sampled_from(["2020-01-31", "03/04/2020", "age", "in"])


@settings(max_examples=200)
@given(
    st.lists(st.lists(CELLS | st.text(max_size=4).filter(str.isprintable), max_size=5), max_size=7),
    st.sampled_from(",;\t"),
    st.sampled_from(
        [{}, {"event": "in"}, {"entry": "in", "count": "out"}, {"last_good": "out"}, {"where": {"in": 1}}]
    )
    | st.sampled_from([DATES, DATES | {"event": "age", "as_of": "2024-01-01"}]),
)
def test_any_table_gives_possible_lives_or_our_own_error(read, rows, mark, options):
    with suppress(InputError):
        lives = read(*map(mark.join, [["age", "in", "out"], *rows]), **options).lives
        assert ((lives.entry >= 0) & (lives.entry <= lives.low) & (lives.low <= lives.high)).all()
