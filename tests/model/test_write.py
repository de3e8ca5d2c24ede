from dataclasses import fields, is_dataclass, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write_model

import sdmodels
from sdmodels.errors import Problems
from sdmodels.model.changes import setting
from sdmodels.model.load import load_flat
from sdmodels.model.pysd_adapter.expressions import parse_expression
from sdmodels.model.read import read_source
from sdmodels.model.redefine import redefined
from sdmodels.model.syntax import NOT_AVAILABLE, Name, Number, call, operation
from sdmodels.model.write import expression_text, source_text

OPERATORS = ["+", "-", "*", "/", "^", "<", "=", "<>", ">=", ":AND:", ":OR:"]
NAMES = st.sampled_from(["a", "oil load", "Öl", "a-b", "2nd", 'say "x"', "a[1]"]).map(Name)
NUMBERS = (st.floats(allow_nan=False, allow_infinity=False) | st.just(NOT_AVAILABLE)).map(Number)
EXPRESSIONS = st.recursive(
    NAMES | NUMBERS | st.just(Name("x", ("r!", "90+"))),
    lambda inner: (
        st.builds(operation, st.sampled_from(OPERATORS), inner, inner)
        | st.builds(
            operation,
            st.sampled_from(["negative", ":NOT:"]),
            inner.filter(lambda operand: not isinstance(operand, Number)),
        )
        | st.builds(call, st.just("MAX"), inner, inner)
    ),
    max_leaves=12,
)


def plain(part):
    if is_dataclass(part):
        return type(part), *(plain(getattr(part, field.name)) for field in fields(part))
    return tuple(map(plain, part)) if isinstance(part, tuple) else part


@given(EXPRESSIONS)
def test_an_expression_reads_back_as_it_was(expression):
    assert plain(parse_expression(expression_text(expression))) == plain(expression)


MODEL = (
    "r: a, b, c",
    "s: p, q",
    "file :IS: 't.csv'",
    "k == 2 ~ Year [0,?] ~ A comment ~ :SUPPLEMENTARY",
    "x[r] = 1, -2, 3",
    "m[r,s] = 1,2; 3,4; 5,6;",
    "n[s] = GET DIRECT CONSTANTS(file, ',', 'A2')",
    "d :HOLD BACKWARD: := GET DIRECT DATA(file, ',', '1', 'A2')",
    "f((0,0),(2,8))",
    "g(GET DIRECT LOOKUPS(file, ',', '1', 'A2'))",
    "y[r] :EXCEPT: [a] = INTEG(f(x[r]) + g(Time) + r * SUM(m[r,s!]), -k ^ 2)",
    '"odd-name" = DELAYP(d, 6 : pipe) + WITH LOOKUP(Time, ((0,1),(4,2)))',
)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "t.csv").write_text("0,2\n5,7")
    return write_model(tmp_path, *MODEL, method="rk4")


def written(source):
    copy = source.path.with_name("copy.mdl")
    copy.write_text(source_text(source, "Lives"), encoding="utf-8")
    return copy


def test_a_model_with_every_equation_rewritten_reads_back_the_same(path):
    source = read_source(path, Problems())
    edited = tuple(replace(equation, edited=True) for equation in source.equations)
    copy = written(replace(source, equations=edited))
    before, after = (
        [plain(replace(equation, place=None, span=None)) for equation in read.equations]
        for read in (source, read_source(copy, Problems()))
    )
    assert after == before
    assert sdmodels.load_model(copy).run().equals(sdmodels.load_model(path).run())


def test_settings_written_into_a_model_act_as_overrides_and_leave_the_rest_alone(path):
    overrides = {"x[b]": 0.5, "m[c,q]": 9, "n[p]": 1, "y[c]": 4, "FINAL TIME": 2}
    flat = load_flat(path, (), (), Problems())
    copy = written(redefined(flat, setting(flat, flat.values(overrides))))
    expected = sdmodels.load_model(path).run(overrides)
    assert sdmodels.load_model(copy).run()[expected.columns].equals(expected)
    text = copy.read_text(encoding="utf-8")
    assert MODEL[3] in text
    assert text.endswith(path.read_text(encoding="utf-8").rpartition("|")[2].lstrip())


def test_a_setting_keeps_the_slider_and_a_name_with_a_backslash(tmp_path):
    path = write_model(tmp_path, r'"on\off" = 0 ~ Dmnl [0,1,1]', r'y = "on\off" * 3')
    flat = load_flat(path, (), (), Problems())
    copy = written(redefined(flat, setting(flat, flat.values({r"on\off": 1}))))
    assert "Dmnl [0,1,1]" in copy.read_text(encoding="utf-8")
    assert sdmodels.load_model(copy).run()["y"][0] == 3


def test_a_changed_string_cannot_start_the_sketch(tmp_path):
    (tmp_path / "c.cin").write_text(r"file :IS: 'a\\\---/// b'", encoding="utf-8")
    flat = load_flat(write_model(tmp_path, "file :IS: 'x'"), (), [tmp_path / "c.cin"], Problems())
    with pytest.raises(sdmodels.InputError, match="would start a sketch"):
        written(flat.source)
