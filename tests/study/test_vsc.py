"""Vensim's sensitivity control files: each distribution, the heading, and the lines that are refused."""

import math

import numpy as np
import pytest
from pytest import approx

from sdmodels.errors import InputError, Problems
from sdmodels.study.vsc import read_vsc


def read(folder, text):
    (folder / "s.vsc").write_text(text, encoding="utf-8")
    problems = Problems()
    inputs = read_vsc(folder / "s.vsc", problems)
    problems.raise_if_any()
    return inputs


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("RANDOM_UNIFORM(11,15)", 13),
        ("random normal (3, 99, 3, 2)", 3 + 2 * math.sqrt(2 / math.pi)),
        ("RANDOM TRIANGULAR(0,9,1,2,6)", 3),
        ("RANDOM EXPONENTIAL(0,1e3,1,2)", 3),
        ("RANDOM WEIBULL(0,99,2,1,4)", 1 + 4 * math.gamma(1.5)),
        ("RANDOM GAMMA(0,999,3,1,2)", 7),
        ("RANDOM BETA(0,99,2,6,1,8)", 3),
        ("RANDOM POISSON(0,99,3,1,2)", 7),
        ("RANDOM BINOMIAL(0,99,.25,8,0,1)", 2),
        ("RANDOM NEGATIVE BINOMIAL(0,999,.5,3,0,1)", 6),
        ("VECTOR(0.1,0.3,0.1)", 0.2),
    ],
)
def test_each_distribution_has_its_textbook_mean(tmp_path, law, mean):
    (listed,) = read(tmp_path, f"250,M,1234,,0\nx={law}")
    assert listed.distribution.quantile((np.arange(6000) + 0.5) / 6000).mean() == approx(mean, rel=1e-3)


@pytest.mark.parametrize("heading", ["200,M,1234,,0", "{UTF-8}\n 50 , L , -1", ",U", ":C made by hand", ""])
def test_the_heading_is_passed_over_and_names_are_kept(tmp_path, heading):
    inputs = read(tmp_path, f'{heading}\n\n age[a,b] = RANDOM UNIFORM(1, 2)\n"a=b"=VECTOR(1,2,1)\n')
    assert [listed.name for listed in inputs] == ["age[a,b]", '"a=b"']


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x=RANDOM UNIFORM(1,5,2,5)", "takes 2 numbers here, with decimal points"),
        ("x=RANDOM UNIFORM(1,two)", "takes 2 numbers"),
        ("x=RANDOM UNIFORM(1,", "cannot read"),
        ("x=RANDOM UNIFORM(2,2)", "minimum must be below the maximum"),
        ("x=RANDOM LOOKUP(0,1,table,0,1)", "RANDOM LOOKUP is not supported"),
        ("x=RANDOM NORMAL(0,1,0,0)", "must be above zero"),
        ("x=RANDOM NORMAL(50,60,0,1)", "next to nothing"),
        ("x=RANDOM BETA(0,1,-1,1,0,1)", "a parameter is impossible"),
        ("x=RANDOM TRIANGULAR(0,9,1,1,1)", "must be above zero"),
        ("200,F,1234,sample.tab,0", "method F"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"s\.vsc, line 2: .*{words}"):
        read(tmp_path, f"\n{line}")


def test_a_file_without_inputs_is_refused(tmp_path):
    with pytest.raises(InputError, match="lists no uncertain inputs"):
        read(tmp_path, "200,M,1234,,0\n")
