"""Past a limit, the refusal comes before the work, which would take minutes or all memory."""

import zipfile

import openpyxl
import pytest
from support import ROOT, write_model

import sdmodels
from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.files.tables import read_sheet
from sdmodels.files.text import read_text


def macros(count, body):
    """M0 calls M1, and so on, where `body` has NEXT."""
    lines = []
    for i in range(count):
        equation = body.replace("NEXT", f"M{i + 1}") if i + 1 < count else "x"
        lines += [f":MACRO: M{i}(x)", f"M{i} = {equation}", ":END OF MACRO:"]
    return [*lines, "y = M0(Time)"]


GRID = ["r: (a1-a10000)", "s <-> r"]
TOO_LARGE = {
    "nested more than 200 brackets": ["y = " + "ABS(" * 201 + "1" + ")" * 201],
    "more than 200 brackets": ['y = "' + ")" * 900 + '" + ' + "(" * 900 + "1" + ")" * 900],
    "more than 5,000 operators": ["y = 1" + " + Time" * 5001],
    "longer than 1,000,000 characters": ["y = " + "0" * 1_000_000],
    "calls itself": macros(2, "M0(x)"),
    "macros are nested more than 50 deep": macros(51, "NEXT(x)"),
    '"y", the model expands to more than 5,000,000 operations': macros(40, "NEXT(x) + NEXT(x + 1)"),
    '"z", the model expands': [*GRID, "x[r] = 1", "z[r] = SUM(x[s!] * x[r])"],
    "it has more than 1,000,000 elements": ["r: (a1-a999999999)"],
    "the model has more than 1,000,000 elements": [*GRID, "x[r,s] = 1"],
    "ranges are nested more than 200 deep": [*(f"r{i}: r{i + 1}, e{i}" for i in range(201)), "r201: e"],
    "must be from 1 to 10,000": ["y = SMOOTH N(1, 1, 1, 1e300)"],
    "more than 200,000 stages": ["r: (a1-a100)", "y[r] = DELAY N(1, 1, 1, 10000)"],
    "sort or rank has more than 2,000": ["r: (a1-a2001)", "x[r] = 1", "y[a1] = VECTOR RANK(x[a1], 1)"],
}


@pytest.mark.parametrize("words", TOO_LARGE)
def test_a_model_past_a_limit_is_refused_at_load_with_its_line(tmp_path, words):
    with pytest.raises(InputError, match=rf"line \d+: .*{words}"):
        sdmodels.load_model(write_model(tmp_path, *TOO_LARGE[words]))


@pytest.mark.parametrize(
    ("equations", "value"),
    [
        (["y = " + "ABS(1 + " * 200 + "Time" + ")" * 200], 204),
        (["y = 1" + " + Time" * 5000], 20_001),
        (macros(50, "NEXT(x + x)"), 4 * 2**49),
        (["r: (a1-a3000)", "x[r] = 2", "z[r] = x[r] / SUM(x[r!])", "y = z[a9]"], 1 / 3000),
        (["f(" + ",".join(f"(-{i}e-1,-1)" for i in range(2600)) + ")", "y = f(0)"], -1),
        # Each doubles the paths that lead to the first.
        (
            ["a0 = 1", *(f"a{i + 1} = (a{i} + a{i}) / 2" for i in range(60)), "y = SMOOTH N(1, 2, 0, a60)"],
            15 / 16,
        ),
    ],
    ids=["brackets", "operators", "macros", "shared sum", "signs of numbers", "order"],
)
def test_a_model_within_the_limits_runs(tmp_path, equations, value):
    assert sdmodels.load_model(write_model(tmp_path, *equations)).run()["y"].iloc[-1] == value


def test_functions_that_expand_too_far_are_refused_once(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "OPERATIONS", 500)
    with pytest.raises(InputError, match=r"\A.*line 2: the model expands to more than 500 operations.*\Z"):
        sdmodels.load_model(write_model(tmp_path, "y = SMOOTH N(1, 1, 1, 200)", "z = SMOOTH N(2, 1, 1, 200)"))


@pytest.mark.parametrize("engine", ["native", "pysd"])
@pytest.mark.parametrize(
    ("clock", "words"),
    [
        ({"FINAL TIME": 1e12}, "more than 10,000,000 steps"),
        ({"TIME STEP": 0}, "must be above zero"),
        ({"FINAL TIME": 9e6}, "more than 250,000,000 in all. Raise SAVEPER"),
    ],
)
def test_a_run_that_is_too_long_does_not_start(tmp_path, engine, clock, words):
    model = sdmodels.load_model(write_model(tmp_path, "r: (a1-a50)", "y[r] = Time"), engine=engine)
    with pytest.raises(InputError, match=words):
        model.run(clock)


def test_a_computed_clock_meets_the_limit_on_saved_values_too(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SAVED_VALUES", 100)
    with pytest.raises(InputError, match="41 rows of 6 values"):
        sdmodels.load_model(write_model(tmp_path, "k = 4", end="k * 10")).run()


def test_a_batch_that_is_too_large_does_not_start(tmp_path):
    model = sdmodels.load_model(write_model(tmp_path, "k = 1", "r: (a1-a500)", "y[r] = k"))
    with pytest.raises(InputError, match="more than 10,000,000 rows"):
        model.run_many({"k": range(10**12)})
    with pytest.raises(InputError, match="1,000,000 runs of 500 outputs"):
        model.run_many({"k": range(10**6)}, "y")


@pytest.mark.parametrize(
    ("limit", "text", "words"),
    [("FILE_BYTES", "x" * 101, "it is larger than"), ("CELLS", "1,2\n" * 51, "more than 100 cells")],
)
def test_a_text_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, text, words):
    monkeypatch.setattr(limits, limit, 100)
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_sheet(tmp_path / "t.csv")


def test_the_sketch_does_not_count_towards_the_length_of_a_model(tmp_path, monkeypatch):
    path = write_model(tmp_path, "y = 1")
    monkeypatch.setattr(limits, "MODEL_CHARACTERS", read_text(path).index("\\"))
    sdmodels.load_model(path)
    with pytest.raises(InputError, match="the equations are longer than"):
        sdmodels.load_model(write_model(tmp_path, "y = 10"))


def workbook(folder, *cells):
    book = openpyxl.Workbook()
    for cell in cells:
        book.active[cell] = 1
    book.active["XFD1048575"].number_format = "0.0"  # a cell that is only formatted does not count
    book.save(folder / "b.xlsx")
    return folder / "b.xlsx"


@pytest.mark.parametrize(
    ("cells", "words"),
    [(["Z1000000"], '"Sheet" reaches as far as Z1000000'), (["A1", "XFD1048576"], "20,000,000 cells")],
)
def test_one_far_cell_in_a_workbook_is_refused(tmp_path, cells, words):
    with pytest.raises(InputError, match=rf"{words}.*Ctrl\+End"):
        read_sheet(workbook(tmp_path, *cells))


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path, "A1")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    assert read_sheet(path).rows == [[1]]
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_sheet(path)


def test_repeated_rows_of_an_open_document_count_as_cells(tmp_path):
    def document(repeats):
        cell = '<table:table-cell office:value-type="float" office:value="7"/>'
        gap = f'<table:table-cell table:number-columns-repeated="{repeats}"/>'
        rows = f'<table:table-row table:number-rows-repeated="{repeats}">{gap}{cell}</table:table-row>'
        with zipfile.ZipFile(tmp_path / "b.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
        return tmp_path / "b.ods"

    assert read_sheet(document(2)).rows == [["", "", 7], ["", "", 7]]
    with pytest.raises(InputError, match="20,000,000 cells"):
        read_sheet(document(16_000))


def test_an_old_workbook_has_the_same_limit_and_its_damage_is_survived(test_models, tmp_path, monkeypatch):
    path = test_models / "tests" / "get_lookups_subset" / "input.xls"
    raw = path.read_bytes()
    # The header's counts of sectors, which a reader makes room for.
    (tmp_path / "b.xls").write_bytes(raw[:40] + b"\xf0\xff\xff\x7f" * 9 + raw[76:])
    with pytest.raises(InputError, match=r"[Ss]ave it again as \.xlsx"):
        read_sheet(tmp_path / "b.xls")
    monkeypatch.setattr(limits, "CELLS", 3)
    with pytest.raises(InputError, match="more than 3 cells"):
        read_sheet(path)


def test_the_docs_state_each_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper():
            figure = f"{value // 10**6:,} MB" if name.endswith(("BYTES", "MEMORY")) else f"{value:,}"
            assert f"| {figure}" in page, name
