"""Figures are rounded to what is known. The checks read the text back, as a reader would."""

from decimal import Decimal

import numpy as np
import pytest

from sdmodels.report.numbers import Bounded, scale_for, share_words
from sdmodels.report.study.blocks import plus_minus

CASES = 400


def read(text):
    return Decimal(text.replace(",", ""))


def random_pair(random):
    """Two values of any size and sign, from far apart to alike in six digits."""
    first = random.choice([-1, 1]) * 10 ** random.uniform(-7, 16)
    return first, first * (1 + random.choice([-1, 1]) * 10 ** random.uniform(-6, -0.1))


@pytest.mark.parametrize(
    ("value", "text"),
    [(197_228, "197,000"), (-1_288_218, "-1,290,000"), (43.81, "43.8"), (0.8047, "0.805"), (999.7, "1,000")],
)
def test_a_figure_has_three_significant_digits(value, text):
    assert scale_for([value]).bare(value) == text


def test_a_small_value_beside_a_large_one_keeps_its_own_digits():
    values = [550_008, 22_612, 437]
    assert list(map(scale_for(values, "EUR"), values)) == ["550,000 EUR", "22,600 EUR", "437 EUR"]


@pytest.mark.parametrize(
    ("std_error", "text"), [(28, "172,000 ± 28"), (5028, "172,000 ± 5,000"), (41_300, "170,000 ± 41,000")]
)
def test_a_large_standard_error_takes_a_digit_away(std_error, text):
    assert plus_minus(scale_for([172_294]), 172_294, std_error) == text
    assert text.startswith(scale_for([172_294], std_errors=[std_error]).bare(172_294))


def test_plans_on_either_side_of_a_rounding_step_do_not_look_far_apart():
    scale = scale_for([200_400, 200_600, 500_000], compared=[(200_400, 200_600)])
    assert scale.bare(scale.difference(200_600, 200_400)) == "200"


def test_round_off_earns_no_digits():
    assert scale_for([0.1 + 0.2, 0.3], compared=[(0.1 + 0.2, 0.3)]).bare(0.3) == "0.300"


def test_any_value_is_shown_within_half_a_percent():
    random = np.random.default_rng(1)
    for _ in range(CASES):
        value, _ = random_pair(random)
        assert float(read(scale_for([value]).bare(value))) == pytest.approx(value, rel=0.005, abs=0)


def test_the_difference_of_compared_values_is_true_and_adds_up():
    random = np.random.default_rng(2)
    for _ in range(CASES):
        first, second = random_pair(random)
        values = [first, second, 3 * first]
        scale = scale_for(values, std_errors=np.abs(values) * random.uniform(), compared=[(first, second)])
        by_hand = read(scale.bare(first)) - read(scale.bare(second))
        assert float(by_hand) == pytest.approx(first - second, rel=0.05, abs=0)
        shown = read(scale.bare(scale.difference(first, second)))
        # 151,000 less 9,870 is shown as 141,000, and so has no digit that the larger value lacks.
        if read(scale.bare(first)).adjusted() == read(scale.bare(second)).adjusted():
            assert shown == by_hand
        assert float(shown) == pytest.approx(float(by_hand), rel=0.05, abs=0)


def test_rounding_never_carries_a_value_across_its_limit_or_onto_one_that_it_breaks():
    random = np.random.default_rng(3)
    for _ in range(CASES):
        value, limit = random_pair(random)
        limit = float(f"{limit:.{random.integers(1, 7)}g}")
        scale = scale_for([value], bounded=[Bounded(value=value, high=limit)])
        assert (float(read(scale.bare(value))) <= limit) == (value <= limit)


@pytest.mark.parametrize(("share", "text"), [(0.356, "36%"), (0.0123, "1.2%"), (12.345, "1,234%")])
def test_a_share_has_two_digits(share, text):
    assert share_words(share) == text
