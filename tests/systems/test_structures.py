"""Networks and fault trees, against a listing of all their states and against formulas."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from system_cases import assert_within_errors, lattice, rate, solved, system, unit, weibull

import sdmodels

NAMES = list("abcdef")
BRIDGE = [pair.split("-") for pair in "in-A in-B A-D B-E A-C B-C C-D C-E D-out E-out".split()]  # noqa: SIM905


def minimal(sets):
    return {candidate for candidate in sets if not any(other < candidate for other in sets)}


def assert_as_listed(structure, is_down, rates):
    """Blocks with these failure rates and a repair rate of 1, against a sum over all their states."""
    blocks = {name: unit(failure_rate, 1) for name, failure_rate in zip(NAMES, rates, strict=True)}
    record = sdmodels.System(blocks=blocks, structure=structure).run().to_dict()
    rate_of = dict(zip(NAMES, rates, strict=True))
    everyone = frozenset(NAMES)
    states = [frozenset(names) for size in range(7) for names in itertools.combinations(NAMES, size)]
    probability = {
        state: math.prod((rate_of[name] if name in state else 1) / (1 + rate_of[name]) for name in NAMES)
        for state in states
    }
    down = set(filter(is_down, states))
    cuts = minimal(down)
    total = sum(map(probability.get, down))
    assert set(map(frozenset, record["minimal_cuts"])) == cuts
    assert set(map(frozenset, record["minimal_paths"])) == minimal(
        {everyone - state for state in states if state not in down}
    )
    assert record["unavailability"] == approx(total, rel=1e-10)
    entering = (
        probability[state] * rate_of[name]
        for state in set(states) - down
        for name in NAMES
        if state | {name} in down
    )
    assert record["failure_frequency"] == approx(sum(entering), rel=1e-10)
    for row in record["importance"]:
        block = {row["block"]}
        assert row["birnbaum"] == approx(
            sum(probability[state] for state in states if state | block in down and state - block not in down)
        )
        in_failed_cut = sum(
            probability[state] for state in down if any(block <= cut <= state for cut in cuts)
        )
        assert row["fussell_vesely"] == approx(in_failed_cut / total)
    working = [state for state in states if state not in down]

    def transition_rate(source, target):
        if len(source ^ target) != 1:
            return 0
        return rate_of[min(target - source)] if target > source else 1

    matrix = np.array([[transition_rate(source, target) for target in states] for source in working])
    generator = matrix[:, [states.index(state) for state in working]] - np.diag(matrix.sum(axis=1))
    assert record["mttf"] == approx(np.linalg.solve(-generator, np.ones(len(working)))[0], rel=1e-6)


RATES = st.lists(st.floats(0.2, 3), min_size=6, max_size=6)


@given(
    st.sets(
        st.tuples(st.sampled_from(["in", *NAMES]), st.sampled_from([*NAMES, "out"])), min_size=10, max_size=24
    ),
    st.sets(st.sampled_from([*NAMES, "out"]), max_size=1),
    RATES,
)
def test_random_networks_agree_with_a_listing_of_their_states(links, voters, rates):
    links = sorted((start, end) for start, end in links if start != end and (start, end) != ("in", "out"))
    needs = {name: 2 for name in voters if sum(end == name for _, end in links) > 1}

    def is_down(down):
        supplied = {"in"}
        for name in [*NAMES, "out"] * 7:
            if name not in down and sum((start, name) in links for start in supplied) >= needs.get(name, 1):
                supplied.add(name)
        return "out" not in supplied

    assume(not is_down(set()))
    assert_as_listed({"links": links, "needs": needs}, is_down, rates)


def gates(parts):
    return st.lists(parts, min_size=2, max_size=4, unique=True).flatmap(
        lambda some: st.tuples(st.integers(1, len(some)), st.just(tuple(some)))
    )


@given(gates(st.recursive(st.sampled_from(NAMES), gates, max_leaves=6)), RATES)
def test_random_fault_trees_agree_with_a_listing_of_their_states(tree, rates):
    def text(part):
        if isinstance(part, str):
            return part
        count = part[0]
        parts = list(map(text, part[1]))
        word = {1: " or ", len(parts): " and "}.get(count)
        return f"({word.join(parts)})" if word else f"at_least({count}, {', '.join(parts)})"

    def holds(part, down):
        if isinstance(part, str):
            return part in down
        count, inputs = part
        return sum(holds(child, down) for child in inputs) >= count

    assert_as_listed({"fails_when": text(tree)}, lambda down: holds(tree, down), rates)


@pytest.mark.parametrize("structure", [BRIDGE, "A and B or D and E or A and C and E or B and C and D"])
def test_the_bridge_has_the_reference_unavailability(structure):
    blocks = {
        name: {"unavailability": value}
        for name, value in zip("ABCDE", (0.1, 0.2, 0.3, 0.15, 0.25), strict=True)
    }
    record = solved(blocks, structure)
    assert record["unavailability"] == approx(0.067925, abs=5e-7)
    assert ["".join(cut) for cut in record["minimal_cuts"]] == ["AB", "DE", "ACE", "BCD"]
    assert record["failure_frequency"] is None


def test_two_blocks_in_series_have_hartmans_reliability():
    record = solved({"a": unit(1 / 64.8), "b": unit(1 / 371)}, "a or b", times=[100, 25, 0, 25])
    assert record["reliability"] == approx([0.163, 0.636, 1, 0.636], abs=5e-4)
    assert record["mttf"] == approx(1 / (1 / 64.8 + 1 / 371), rel=1e-9)


@pytest.mark.parametrize("shape", [0.3, 1, 3, 40])
def test_the_mean_time_of_two_weibull_blocks_in_parallel(shape):
    record = solved({name: {"life": weibull(shape, 700)} for name in "ab"}, "a and b", times=[650])
    assert record["mttf"] == approx(700 * math.gamma(1 + 1 / shape) * (2 - 2 ** (-1 / shape)), rel=1e-8)
    assert record["over_time"]["expected_failures"] == approx(
        [stats.weibull_min(shape, scale=700).cdf(650) ** 2]
    )


@pytest.mark.parametrize(
    ("life", "law"),
    [
        ({"distribution": "lognormal", "median": 5, "sigma": 1.5}, stats.lognorm(1.5, scale=5)),
        ({"distribution": "normal", "mean": 5, "sd": 0.5}, stats.truncnorm(-10, np.inf, 5, 0.5)),
        ({"distribution": "gamma", "shape": 2.5, "scale": 2}, stats.gamma(2.5, scale=2)),
        (weibull(0.8, 2) | {"location": 3}, stats.weibull_min(0.8, 3, 2)),
    ],
)
def test_a_block_takes_any_law(life, law):
    record = solved({"a": {"life": life}}, "a", times=[4, 6])
    assert record["reliability"] == approx(law.sf([4, 6]))
    assert record["mttf"] == approx(law.mean(), rel=1e-7)


def test_tiny_probabilities_keep_their_digits():
    record = solved(dict.fromkeys("abc", unit(1e-7, 1e3)), "a and b and c")
    assert record["unavailability"] == approx(1e-30, rel=1e-8, abs=0)
    assert record["failure_frequency"] == approx(3e-27, rel=1e-8, abs=0)
    assert record["mttf"] == approx(1 / 3e-27, rel=1e-8)


def test_a_block_that_never_fails_makes_the_mean_time_infinite():
    results = system({"a": unit(1), "b": {"life": rate(0)}}, "a and b").run()
    assert results.measures.set_index("measure").value["mttf"] == math.inf


def test_fifty_of_a_hundred_gives_the_binomial_and_only_the_smallest_cut_sets():
    names = [f"b{number}" for number in range(100)]
    record = solved(dict.fromkeys(names, unit(0.6)), f"at_least(50, {', '.join(names)})")
    assert record["reliability"] == approx([stats.binom.cdf(49, 100, -math.expm1(-0.6))], rel=1e-10)
    assert record["mttf"] == approx(sum(1 / (0.6 * left) for left in range(51, 101)), rel=1e-8)
    assert record["minimal_cut_count"] == math.comb(100, 50)
    assert len(record["minimal_cuts"]) == 10_000
    assert any("only the 10,000 smallest" in note for note in record["notes"])


def test_a_grid_of_a_hundred_blocks_agrees_with_spreading_supply_through_random_states():
    names, links = lattice(5, 20)
    record = solved(dict.fromkeys(names, unit(0.3)), links)
    working = {
        name: draws > -math.expm1(-0.3)
        for name, draws in zip(names, np.random.default_rng(1).random((100, 40_000)), strict=True)
    }
    supplied = {name: np.full(40_000, name == "in") for name in ["in", "out", *names]}
    for start, end in links * 40:
        supplied[end] |= supplied[start] & working.get(end, True)
    assert record["reliability"] == approx([supplied["out"].mean()], abs=4 * 0.5 / 200)
    assert len(record["minimal_cuts"][0]) == 5


def test_a_wide_bdd_judges_many_states_as_it_judges_each():
    names, links = lattice(9, 9)
    bdd = system(dict.fromkeys(names, unit(1)), links)._plan.decomposition.bdd
    assert len(bdd.level) > 200 * len(names)
    down = np.random.default_rng(1).random((len(names), 300)) < 0.45
    expected = [bdd.fails_in(sum(1 << int(block) for block in np.flatnonzero(case))) for case in down.T]
    assert bdd.fails(down).tolist() == expected
    assert 50 < sum(expected) < 250


def test_many_pairs_in_series_stay_exact_with_repair():
    blocks = {f"{side}{number}": unit(0.5, 20) for number in range(50) for side in "ab"}
    tree = " or ".join(f"a{number} and b{number}" for number in range(50))
    slow, fast = sorted(np.roots([1, 3 * 0.5 + 20, 2 * 0.5**2]), reverse=True)
    expected = ((slow * math.exp(fast) - fast * math.exp(slow)) / (slow - fast)) ** 50
    assert solved(blocks, tree)["reliability"] == approx([expected], rel=1e-10)
    assert_within_errors(solved(blocks, tree, simulate=True), "reliability", [expected])
