"""Small systems for the tests, written as the tables of a system file."""

import numpy as np

import sdmodels

HOUR = 1 / 8760


def rate(value):
    return {"distribution": "exponential", "rate": value}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def gamma(shape, scale):
    return {"distribution": "gamma", "shape": shape, "scale": scale}


def unit(failure_rate, repair_rate=None, **more):
    """A block with constant rates. Without a repair rate, it is not repaired."""
    return {"life": rate(failure_rate), **({"repair": rate(repair_rate)} if repair_rate else {}), **more}


def system(blocks, structure, **more):
    """`structure` is a fault tree, or a list of links."""
    key = "fails_when" if isinstance(structure, str) else "links"
    return sdmodels.System(blocks=blocks, structure={key: structure}, **more)


def solved(blocks, structure, simulate=False, **more):
    """The results, as the content of system.json."""
    return system(blocks, structure, **more).run(simulate=simulate).to_dict()


def stormy_pair(repair_in_storms=True):
    """The example of two-state weather after Billinton and Allan."""
    line = unit(0.2, 876, storm_life=rate(40))
    weather = {
        "normal_duration": 200 * HOUR,
        "storm_duration": 2 * HOUR,
        "repair_in_storms": repair_in_storms,
    }
    return {"blocks": {"a": line, "b": line}, "structure": "a and b", "weather": weather, "time_unit": "year"}


def lattice(rows, columns, both_ways=False):
    """The names and links of a grid that is fed along one side, and feeds along the other."""
    names = [[f"b{row}_{column}" for column in range(columns)] for row in range(rows)]
    links = [pair for row in names for pair in zip(["in", *row], [*row, "out"], strict=True)]
    for upper, lower in zip(names, names[1:], strict=False):  # noqa: RUF007
        links += [*zip(upper, lower, strict=True), *zip(lower, upper, strict=True)]
    links += [(end, start) for start, end in links if both_ways and start != "in" and end != "out"]
    return [name for row in names for name in row], links


def pick(record, path):
    """The entry at a dotted path, such as "over_time.availability"."""
    entry = record
    for key in path.split("."):
        entry = entry[key]
    return entry


def assert_within_errors(record, path, expected):
    """Within four standard errors, which must be small enough for that to mean something."""
    value = np.array(pick(record, path))
    error = np.array(pick(record["std_errors"], path))
    assert pick(record["methods"], path) == "simulated"
    assert (np.abs(value - expected) <= 4 * error).all(), (path, value, error, expected)
    assert (error <= 0.1 * np.array(expected)).all(), (path, value, error)
