"""Availability beside RePyability: pip install "repyability[fast]", then python benchmarks/systems.py

Both run in this process, on one core, and take turns. Each one's best round of CPU time counts, after a
first round that lets Numba compile. Their results must agree.
"""

import os

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"

import time  # noqa: E402
from collections.abc import Callable  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402
import surpyval  # noqa: E402
from repyability import RepairableRBD  # noqa: E402

import sdmodels  # noqa: E402
from sdmodels.lifetimes import renewal  # noqa: E402
from sdmodels.systems.solution import Solver, SolverSettings  # noqa: E402

END = 40.0
REPAIR_RATE = 50.0
ROUNDS = 5
TIMES = np.linspace(1, END, 40)
Links = list[tuple[str, str]]


def bridges(count: int) -> Links:
    """In series, with five blocks each."""
    links = []
    feeders = ["in"]
    for number in range(count):
        a, b, c, d, e = (f"{letter}{number}" for letter in "abcde")
        links += [(feeder, block) for feeder in feeders for block in (a, b)]
        links += [(a, c), (b, c), (a, d), (b, e), (c, d), (c, e)]
        feeders = [d, e]
    return links + [(feeder, "out") for feeder in feeders]


def lives(links: Links, constant: bool) -> dict[str, tuple[float, float]]:
    """A shape and a scale for each block. No two are alike."""
    names = sorted({end for _, end in links} - {"out"})
    return {
        name: (1 if constant else 1.5 + at % 5 / 2, 8 + 8 * at / len(names)) for at, name in enumerate(names)
    }


def ours(links: Links, constant: bool = False, **more: Any) -> sdmodels.System:
    blocks = {
        name: {
            "life": {"distribution": "exponential", "rate": 1 / scale}
            if constant
            else {"distribution": "weibull", "shape": shape, "scale": scale},
            "repair": {"distribution": "exponential", "rate": REPAIR_RATE},
        }
        for name, (shape, scale) in lives(links, constant).items()
    }
    return sdmodels.System(blocks=blocks, structure={"links": links}, times=TIMES, **more)


def theirs(links: Links, constant: bool = False) -> Any:
    blocks = {
        name: {
            "reliability": surpyval.Exponential.from_params([1 / scale])
            if constant
            else surpyval.Weibull.from_params([scale, shape]),
            "repairability": surpyval.Exponential.from_params([REPAIR_RATE]),
        }
        for name, (shape, scale) in lives(links, constant).items()
    }
    return RepairableRBD(links, blocks)


def solver(system: sdmodels.System, runs: int | None = None) -> Solver:
    """`System.run` answers every question at once. This answers one, as the peer's methods do."""
    decomposition = system._plan.decomposition
    assert decomposition
    settings = SolverSettings(times=TIMES, runs=runs, seed=1, simulate=bool(runs))
    return Solver(decomposition, decomposition.model, settings)


def race(*runners: Callable[[], Any], rounds: int = ROUNDS) -> tuple[list[float], list[Any]]:
    """Each runner's least CPU time in seconds, and its result."""
    results = [runner() for runner in runners]
    best = [np.inf] * len(runners)
    for _ in range(rounds):
        for at, runner in enumerate(runners):
            renewal._cell_integrals.cache_clear()
            start = time.process_time()
            runner()
            best[at] = min(best[at], time.process_time() - start)
    return best, results


def row(task: str, links: Links, unit: str, own: float, peer: float) -> None:
    figures = f"{own:,.1f} {unit} | {peer:,.1f} {unit} | {peer / own:,.1f}"
    print(f"| {task} | {len(lives(links, True))} | {figures} |", flush=True)


def exact(links: Links) -> None:
    """The figures over time include building the system, so that nothing can be remembered."""
    best, (system, diagram) = race(lambda: ours(links), lambda: theirs(links))
    row("Building and checking the system", links, "ms", *(1e3 * seconds for seconds in best))
    best, (own, peer, frequency) = race(
        lambda: solver(system).steady_state(), diagram.mean_availability, diagram.system_failure_frequency
    )
    np.testing.assert_allclose(own["unavailability"].value, 1 - peer, rtol=1e-7)
    np.testing.assert_allclose(own["failure_frequency"].value, frequency, rtol=1e-7)
    row("Steady-state availability and frequency", links, "ms", 1e3 * best[0], 1e3 * sum(best[1:]))
    row("The same; its availability alone", links, "ms", 1e3 * best[0], 1e3 * best[1])
    for name, constant in (("constant rates", True), ("Weibull", False)):
        best, (own, peer) = race(
            lambda constant=constant: solver(ours(links, constant)).availability.over_time(TIMES),
            lambda constant=constant: theirs(links, constant).point_availability(TIMES),
        )
        np.testing.assert_allclose(own["availability"].value, peer, rtol=0, atol=1e-8)
        row(f"At 40 times, {name}", links, "ms", *(1e3 * seconds for seconds in best))


def simulated(links: Links, runs: int) -> None:
    """Ours is the whole of `System.run`, with its minimal cut sets, path sets and importance measures."""
    system = ours(links, monte_carlo={"runs": runs})
    peer = theirs(links)
    best, (own, compiled, _) = race(
        lambda: system.run(simulate=True),
        lambda: peer.availability(END, mc_samples=runs, seed=1, engine="numba"),
        lambda: peer.availability(END, mc_samples=runs // 100, seed=1, engine="python"),
        rounds=3,
    )
    last = own.over_time.iloc[-1]
    assert (
        abs(last.expected_failures - compiled.system_failures / runs)
        < 4 * 2**0.5 * last.expected_failures_std_error
    )
    row("One history; its Numba engine", links, "µs", best[0] / runs * 1e6, best[1] / runs * 1e6)
    row("One history; its Python engine", links, "µs", best[0] / runs * 1e6, best[2] / (runs // 100) * 1e6)


if __name__ == "__main__":
    print("| Task | Blocks | sdmodels | RePyability | Its time over ours |\n|---|--:|--:|--:|--:|")
    for count in (1, 4):
        exact(bridges(count))
        simulated(bridges(count), 200_000 // count)
