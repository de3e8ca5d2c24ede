"""A stranger's files are safe: they give a result or our own error, and none of their text becomes code."""

import os
import re
import stat
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, command, model_text, write_model

import sdmodels
from sdmodels.engine import jit
from sdmodels.errors import InputError, Place, Problems
from sdmodels.files.toml import read_toml
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.pysd_adapter import runtime
from sdmodels.model.read import read_source
from sdmodels.model.syntax import Equation, Number
from sdmodels.model.write import source_text
from sdmodels.study.vsc import read_vsc

pytestmark = pytest.mark.filterwarnings("ignore::sdmodels.errors.ModelWarning", "ignore:The recursion limit")

# One of each kind of thing, for generated equations to refer to.
SCENE = (
    "r: a, b -> s",
    "s: (p1-p2)",
    "c <-> r",
    "k = 2 ~ m/Year [0,9,1]",
    "v[r] = 1, 2 ~ m",
    "m[r,c] = 1,2; 3,5;",
    "f((0,0),(2,8))",
    "file :IS: 't.csv'",
    "d :RAW: := GET DIRECT DATA(file, ',', '1', 'A2')",
    ":MACRO: TWICE(x : half)",
    "TWICE = x * 2",
    "half = x / TIME STEP$",
    ":END OF MACRO:",
    "level = INTEG(TWICE(k : other) - f(level) + SUM(v[r!]), d)",
)
ATOMS = "0 1 -1 2.5 1e308 :NA: Time k level y v[r] v[a] v[r!] v[s] m[r,c] m[a,c!] f d r a 'x' file".split()  # noqa: SIM905
PIECES = [*"~|{}()[]\"'\\,;:!=<>-+*/^$.%?\t\n\r\0 _é", *ATOMS, "->", ":=", ":EXCEPT:", ":MACRO:", "\\---///"]
HEADS = ["y =", "y[r] =", "y[r,c] =", "y :=", "y ==", "y[r] :EXCEPT: [a] ="]


def calls(arguments):
    def of(name):
        count = len(FUNCTIONS[name].kinds) if name in FUNCTIONS else 1
        written = name if re.fullmatch(r"[\w ]+", name) else f'"{name}"'
        return st.lists(arguments, min_size=count, max_size=count).map(lambda a: f"{written}({','.join(a)})")

    return st.sampled_from([*FUNCTIONS, "f", "TWICE", "ELMCOUNT"]).flatmap(of)


EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: calls(inner) | st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^<="), inner),
    max_leaves=12,
)


@st.composite
def mutated(draw, text):
    """The text with a few stretches cut out, repeated, or replaced by pieces of syntax."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 1, 2, 5, 30]))
        new = draw(st.sampled_from(["", text[start:end] * 2]) | st.sampled_from(PIECES))
        text = text[:start] + new + text[end:]
    return text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger")
    (folder / "t.csv").write_text("0,2\n5,7", encoding="utf-8")
    return folder


def saved(folder, name, text):
    (folder / name).write_bytes(text.encode())
    return folder / name


def attempt(path, **files):
    """Anything but a result or an InputError fails the test."""
    with suppress(InputError):
        model = sdmodels.load_model(path, **files)
        model.check()
        model.run({"FINAL TIME": 2, "TIME STEP": 1})


@settings(max_examples=120)
@given(st.sampled_from(HEADS), calls(EXPRESSIONS), st.sampled_from(["euler", "rk4"]))
def test_any_function_with_any_arguments(folder, head, expression, method):
    attempt(write_model(folder, *SCENE, f"{head} {expression}", method=method))


@settings(max_examples=100)
@given(mutated(model_text(*SCENE)))
def test_a_damaged_model(folder, text):
    attempt(saved(folder, "model.mdl", text))


@settings(max_examples=25)
@given(mutated((ROOT / "vensim" / "pump.mdl").read_text(encoding="utf-8").partition("V300")[0]))
def test_a_damaged_copy_of_the_pump_model(folder, text):
    attempt(saved(folder, "model.mdl", text))


@given(mutated("(kg*m^2)/(Year*Years) [0,?,1]"))
def test_damaged_units(folder, units):
    attempt(write_model(folder, f"k = 1 ~ {units}", f"y = k * k ^ 3 / Time ~ {units}", start=1))


@given(mutated("0 <= k = 3 <= 5\nv[r] = 1, 2 {why}\nm[r,c] = 1,2;\n3,4\nf(0,1,\n2,3)\nfile :IS: 't.csv'"))
def test_a_damaged_changes_file(folder, text):
    attempt(write_model(folder, *SCENE), changes=saved(folder, "c.cin", text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.dat", "x <Time> / metered\n0\t1\n2 :NA:\n4 1e3\nz[a]\n0 1"),
        ("d.csv", 'Time,x,"z[a]"\n0,1.5,2%\n2,,n/a\n4,"1,250.5",3'),
        ("d.txt", "sep=;\nTime;0;1,5\nx;1;2\nz[a];-3;1.250"),
    ],
)
@settings(max_examples=40)
@given(st.data())
def test_a_damaged_data_file(folder, name, text, data):
    file = saved(folder, name, data.draw(mutated(text)))
    attempt(write_model(folder, "r: a", "x", "z[r]", "y = x + z[a]"), data=file)
    attempt(write_model(folder, f"x := GET DIRECT DATA('{name}', ',', 'A', 'B2')"))


@given(
    mutated("9,M,1,,0\nk=RANDOM TRIANGULAR(0,9,1,2,3)\nv[a]=VECTOR(1,2,0.5)\nj=RANDOM BINOMIAL(0,9,.5,9,0,1)")
)
def test_a_damaged_sensitivity_file(folder, text):
    with suppress(InputError):
        read_vsc(saved(folder, "u.vsc", text), Problems())


@given(mutated('model = "a\\\\b.mdl" # "c"\n[set]\n"k" = 1e3\nlabel = """x\ny"""\nz = [\'q\', { a = 1 }]'))
def test_a_damaged_toml_file(folder, text):
    with suppress(InputError):
        read_toml(saved(folder, "s.toml", text))


@pytest.mark.parametrize("engine", ["native", "pysd"])
def test_no_text_of_a_model_reaches_the_code_of_either_engine(tmp_path, monkeypatch, engine):
    owner, name = (jit, "load") if engine == "native" else (runtime, "_run")
    original, texts = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda text, *a, **k: texts.append(text) or original(text, *a, **k))
    code = "'''); open('MARKER','w') #"
    saved(tmp_path, "MARKER.csv", f"{code}\n5")
    path = write_model(
        tmp_path,
        f'"{code} range": "{code} element"',
        "MARKER cells: GET DIRECT SUBSCRIPT('MARKER.csv', ';', 'A1', 'A1', '')",
        f'"{code} lookup"((0,0),(4,8))',
        ":MACRO: MARKER MACRO(MARKER input)",
        "MARKER MACRO = MARKER input + 1",
        ":END OF MACRO:",
        "MARKER k[MARKER cells] = GET DIRECT CONSTANTS('MARKER.csv', ';', 'A2')",
        f'"{code}"["{code} range"] = MARKER MACRO("{code} lookup"(Time)) ~ {code} ~ """ {code}',
        f'y = SUM("{code}"["{code} range"!]) * SUM(MARKER k[MARKER cells!])',
    )
    before = sorted(tmp_path.iterdir())
    assert sdmodels.load_model(path, engine=engine).run()["y"].tolist() == [5, 15, 25, 35, 45]
    assert texts
    assert not any("marker" in text.lower() for text in texts)
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize("call", ["\"#during\"('x', 1)", '":0"(1)', '""(1)', "_(1)", '"+"(1, 2)'])
def test_a_model_cannot_call_the_functions_of_the_coupling(tmp_path, call):
    with pytest.raises(InputError, match=r"is not defined|is not a name"):
        sdmodels.load_model(write_model(tmp_path, f"y = {call}"))


HOSTILE = st.lists(st.sampled_from([*PIECES, "\\n", "~~|evil=1~~|", ":END OF MACRO:", "***"])).map("".join)


@settings(max_examples=100)
@given(HOSTILE, HOSTILE, HOSTILE)
def test_no_text_breaks_out_of_its_place_in_an_exported_model(folder, name, units, comment):
    source = read_source(write_model(folder, "k = 1", method="rk4"), Problems())
    added = Equation(f"{name}x{name}", Number(7), Place(), units=units, comment=comment, supplementary=True)
    text = source_text(replace(source, equations=(*source.equations, added)), comment)
    problems = Problems()
    copy = read_source(saved(folder, "copy.mdl", text), problems)
    problems.raise_if_any()
    assert [equation.name for equation in copy.equations[:-1]] == [
        equation.name for equation in source.equations
    ]
    assert (copy.equations[-1].expression.value, copy.equations[-1].supplementary) == (7, True)
    assert copy.method == "rk4"


def test_a_home_and_a_model_folder_that_cannot_be_written_are_no_obstacle(tmp_path):
    locked = tmp_path / "Modèles partagés"
    locked.mkdir()
    path = write_model(locked, "y = INTEG(2, 1)")
    # Nothing can be made below a file, even by an administrator.
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "SDMODELS_CACHE"), str(path / "home"))
    locked.chmod(stat.S_IREAD | stat.S_IEXEC)
    try:
        done = command("simulate", path, "--out", tmp_path / "y.csv", cwd=locked, env=os.environ | homes)
    finally:
        locked.chmod(stat.S_IRWXU)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "y.csv").read_text(encoding="utf-8-sig").splitlines()[-1].startswith("4.0,9.0,")
    assert list(locked.iterdir()) == [path]
