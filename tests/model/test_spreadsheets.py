import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from support import model_text

import sdmodels

ROWS = [
    ["year", 0, 2, 4],
    ["north", 1, 2, 3],
    ["south", 4, None, 6],
    ["west", 7, 8, "=D2*3"],  # never calculated, so it has no value
]
RANGES = ("A: A1, A2", "B: B1, B2, B3")


@pytest.fixture(autouse=True)
def _files(tmp_path):
    book = openpyxl.Workbook()
    across = book.create_sheet("My Data")
    down = book.create_sheet("Down")
    for row in ROWS:
        across.append(row)
    for column in zip(*ROWS[:3], strict=True):
        down.append(column)
    for name, cells in {"years": "$B$1:$D$1", "loads": "$B$2:$D$3", "top": "$B$1:$D$2"}.items():
        book.defined_names[name] = DefinedName(name, attr_text=f"'My Data'!{cells}")
    (tmp_path / "Inputs").mkdir()
    book.save(tmp_path / "Inputs" / "Book.xlsx")
    (tmp_path / "t.csv").write_text("year,0,2,4\nnorth,1,2,3\nsouth,4,,6\n")
    (tmp_path / "t.tab").write_text("year\t0\t2\t4\nnorth\t1\t2\t3\nsouth\t4\t\t6\n")


BOOK = r"'inputs\BOOK.xlsx', 'my data'"
SOURCES = [("XLS", BOOK), ("DIRECT", BOOK), ("DIRECT", "'t.csv', ','"), ("DIRECT", "'T.TAB', ''")]


@pytest.mark.parametrize(("kind", "source"), SOURCES)
def test_constants_series_and_subscripts_come_from_cells(run, elements, kind, source):
    got = run(
        *RANGES,
        f"site: GET {kind} SUBSCRIPT({source}, 'A2', 'A3', 'at ')",
        f"one = GET {kind} CONSTANTS({source}, 'c2')",
        f"grid[A,B] = GET {kind} CONSTANTS({source}, 'B1')",
        f"turned[B,A] = GET {kind} CONSTANTS({source}, 'B1*')",
        f"column[A] = GET_{kind}_CONSTANTS({source}, 'B2*')",
        f"load[site] := GET {kind} DATA({source}, '1', 'B2')",
        f"held :HOLD BACKWARD: := GET {kind} DATA({source}, '1', 'B2')",
        f"f[site](GET {kind} LOOKUPS({source}, '1', 'B2'))",
        f"g = GET {kind} LOOKUPS({source}, '1', 'B2')",
        "y = f[at south](1) + 10 * g(1)",
    )
    start = {name: values[0] for name, values in got.items()}
    assert [start["one"], start["y"]] == [2, 19.5]
    assert elements(start, "grid") == [0, 2, 4, 1, 2, 3]
    assert elements(start, "turned") == [0, 1, 2, 2, 4, 3]
    assert elements(start, "column") == [1, 4]
    assert got["load[at north]"] == [1, 1.5, 2, 2.5, 3]
    assert got["load[at south]"] == [4, 4.5, 5, 5.5, 6]
    assert got["held"] == [1, 1, 2, 2, 3]


def test_named_ranges_and_time_running_down(run, elements):
    got = run(
        *RANGES,
        f"named[A] := GET XLS DATA({BOOK}, 'years', 'Loads')",
        "down[A] := GET XLS DATA('Inputs/Book.xlsx', 'Down', 'A', 'B2')",
        f"grid[A,B] = GET XLS CONSTANTS({BOOK}, 'top')",
        f"every: GET XLS SUBSCRIPT({BOOK}, 'A2', 'A', '')",
        "count = ELMCOUNT(every)",
        step=2,
    )
    assert elements(got, "named") == elements(got, "down") == [[1, 2, 3], [4, 5, 6]]
    assert [values[0] for values in elements(got, "grid")] == [0, 2, 4, 1, 2, 3]
    assert got["count"][0] == 3


def test_get_direct_stops_at_a_gap_in_the_axis_and_get_xls_steps_over_it(run):
    calls = (f"{kind} := GET {kind} DATA('gap.csv', ',', '1', 'A2')" for kind in ("DIRECT", "XLS"))
    with pytest.warns(sdmodels.ModelWarning, match="gap.csv, cell D1: GET DIRECT ends at the gap"):
        got = run(*calls, files={"gap.csv": "0,2,,4\n1,2,,9"})
    assert (got["DIRECT"][-1], got["XLS"][-1]) == (2, 9)


@pytest.mark.parametrize("file", ["t.csv", r"C:\Users\someone\T.csv"])
def test_an_alias_names_the_file(tmp_path, file):
    text = model_text("y = GET DIRECT CONSTANTS('?Prices', ',', 'D2')") + f"30:?prices={file}\n"
    (tmp_path / "m.mdl").write_text(text, encoding="utf-8")
    assert sdmodels.load_model(tmp_path / "m.mdl").run()["y"][0] == 3


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("y = GET XLS CONSTANTS('tt.csv', ',', 'A1')", 'does not exist. Did you mean "t.csv"?'),
        ("y = GET XLS CONSTANTS('?x', ',', 'A1')", "alias '?x' is not set"),
        ("y = GET XLS CONSTANTS('Inputs/Book.xlsx', 'Up', 'A1')", 'has no sheet "Up"'),
        (f"y = GET XLS CONSTANTS({BOOK}, 'A2')", 'holds "north"'),
        (f"y = GET XLS CONSTANTS({BOOK}, 'D4')", "cell D4"),
        (f"y = GET XLS CONSTANTS({BOOK}, 'nowhere')", "neither a cell nor a named range"),
        (f"y[B,A] = GET XLS CONSTANTS({BOOK}, 'top')", "too small"),
        (f"y[B] := GET XLS DATA({BOOK}, 'years', 'loads')", "too small"),
        (f"y := GET XLS DATA({BOOK}, '1', 'B9')", "there are no numbers"),
        (f"y := 2 * GET XLS DATA({BOOK}, '1', 'B2')", "must be the whole of an equation"),
        (f"y = GET XLS CONSTANTS({BOOK})", "takes 3 arguments"),
    ],
    ids=range(11),
)
def test_a_bad_reference_is_refused_at_the_models_line(refusal, equation, words):
    message = refusal(*RANGES, equation)
    assert "model.mdl, line 4" in message
    assert words in message
