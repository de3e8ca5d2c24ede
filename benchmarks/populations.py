"""A population's projection beside ReLife's, and its growth with the units: python benchmarks/populations.py

It needs Linux and `pip install relife`, version 3. The ages are synthetic. Times are CPU time on one thread.
The runners take turns, and each one's best round counts.
Each runner takes the longest step at which its counts are within AGREEMENT of a much finer solution's.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

SHAPE = 3.5
SCALE = 70  # years, as are all times here
YEARS = 60
# No unit is older than AT_AGE at the start, since ReLife does not allow for overdue units.
OLDEST = 50
AT_AGE = 52
UNITS = 1000
STEPS_A_YEAR = (1, 2, 4, 8, 16)
FINE_STEPS_A_YEAR = 32
AGREEMENT = 0.002  # relative
SOBOL_SAMPLES = 1024  # with two inputs and no second order, each takes four projections
ROUNDS = 2
GROWTH_SIZES = ((400, 40_000), (10_000, 1_000_000))
GROWTH_STEPS_A_YEAR = 4
LIMIT = 0.015  # replacements a year, as a share of the units
HISTORIES = 4000
MODES = {"Expected": {}, f"{HISTORIES:,} histories": {"monte_carlo": {"runs": HISTORIES}}}
FORMS = {"A count": False, "A register": True}  # whether each is a register
MODEL = """Failure Rate = 0 ~ 1/Year ~ |
Planned Rate = 0 ~ 1/Year ~ |
Failures = INTEG(Failure Rate, 0) ~ Dmnl ~ |
Planned = INTEG(Planned Rate, 0) ~ Dmnl ~ |
INITIAL TIME = 0 ~ Year ~ |
FINAL TIME = {years} ~ Year ~ |
TIME STEP = {step} ~ Year ~ |
SAVEPER = 1 ~ Year ~ |
"""

# Takes at_age and the steps a year. Gives the failures and the planned replacements.
Projector = Callable[[float | None, int], np.ndarray]


def mixed_ages(units: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(0, OLDEST, units).round(4)


def write_register(folder: Path, units: int) -> dict[str, object]:
    """Writes a row for each unit, and gives the component's keys that read them."""
    path = folder / f"{units}.csv"
    if not path.exists():
        np.savetxt(path, mixed_ages(units), fmt="%.4f", header="Age", comments="")
    return {"units": {"register": str(path), "age": "Age"}}


def run_study(folder: Path, keys: dict[str, object], steps_a_year: int, **sections: object) -> np.ndarray:
    import sdmodels  # here, so that a process of the peer does not pay for it

    warnings.simplefilter("ignore", sdmodels.ModelWarning)
    model = folder / "population.mdl"
    model.write_text(MODEL.format(years=YEARS, step=1 / steps_a_year))
    component = {
        "life": {"distribution": "weibull", "shape": SHAPE, "scale": SCALE},
        "failures": {"all": {"drives": "Failure Rate", "renews": True}},
        **keys,
    }
    outputs = {"Failures": "final", "Planned": "final"}
    study = sdmodels.Study(model, outputs, components={"fleet": component}, mode="expected", **sections)
    return study.run(workers=1).summary.to_numpy()[0]


def ours(at_age: float | None, steps_a_year: int, **sections: object) -> np.ndarray:
    """The time includes reading the model and the register, choosing the cohorts, and compiling."""
    with tempfile.TemporaryDirectory() as folder:
        keys = write_register(Path(folder), UNITS)
        if at_age:
            keys["replace"] = {"at_age": at_age, "drives": "Planned Rate"}
        return run_study(Path(folder), keys, steps_a_year, **sections)


def peer(at_age: float | None, steps_a_year: int) -> np.ndarray:
    """All units in one call. ReLife gives each unit's counts over time, which are summed here."""
    from relife.lifetime_models import Weibull
    from relife.stochastic_processes import RenewalProcess

    ages = mixed_ages(UNITS)
    points = YEARS * steps_a_year + 1
    process = RenewalProcess(Weibull(SHAPE, 1 / SCALE))
    if not at_age:
        _, failures = process.renewal_function(YEARS, points, a0=ages)
        return np.array([failures[-1].sum(), 0])
    _, failures = process.expected_number_of_events(YEARS, points, a0=ages, ar=at_age)
    _, planned = process.expected_number_of_preventive_renewals(YEARS, points, a0=ages, ar=at_age)
    return np.array([failures[-1].sum(), planned[-1].sum()])


def limited_population(folder: str, units: int, is_register: bool, mode: str) -> np.ndarray:
    """Replacement by age within a limit. A count starts at half the age of the register's oldest unit."""
    keys = write_register(Path(folder), units) if is_register else {"count": units, "initial_age": OLDEST / 2}
    keys["replace"] = {"at_age": AT_AGE, "limit": LIMIT * units, "drives": "Planned Rate"}
    return run_study(Path(folder), keys, GROWTH_STEPS_A_YEAR, **MODES[mode])


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def in_new_process(call: str, cache: str) -> tuple[float, float]:
    """The CPU seconds of a process that makes this call, with its imports, and its peak memory in MB."""
    code = f"from populations import *; {call}; print(json.dumps(usage_so_far()))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent,
        env=os.environ | {"SDMODELS_CACHE": cache},
        stdout=subprocess.PIPE,
        check=True,
    )
    return tuple(json.loads(done.stdout))


def usage_so_far() -> tuple[float, float]:
    lines = Path("/proc/self/status").read_text().splitlines()
    kilobytes = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return time.process_time(), kilobytes * 1024 / 1e6


def longest_step(projector: Projector, at_age: float | None, fine: np.ndarray) -> tuple[int, np.ndarray]:
    """The fewest steps a year that agree with the fine solution, and the counts that they give."""
    for steps_a_year in STEPS_A_YEAR:
        counts = projector(at_age, steps_a_year)
        if np.allclose(counts, fine, rtol=AGREEMENT):
            return steps_a_year, counts
    raise AssertionError(f"{projector.__name__} gives {counts}, but the fine solution is {fine}")


def seconds_in_sobol_analysis(at_age: float | None, steps_a_year: int) -> float:
    """For each of its projections. The study's setting up and compiling are shared among them."""
    uncertainty = {
        "fleet.life.shape": {"distribution": "uniform", "min": SHAPE - 0.5, "max": SHAPE + 0.5},
        "fleet.life.scale": {"distribution": "uniform", "min": SCALE - 10, "max": SCALE + 10},
    }
    sensitivity = {"samples": SOBOL_SAMPLES, "second_order": False}
    work = partial(ours, at_age, steps_a_year, uncertainty=uncertainty, sensitivity=sensitivity)
    return cpu_seconds(work) / (4 * SOBOL_SAMPLES)


def compare_with_peer(title: str, at_age: float | None) -> None:
    fine = peer(at_age, FINE_STEPS_A_YEAR)
    our_steps, our_counts = longest_step(ours, at_age, fine)
    peer_steps, peer_counts = longest_step(peer, at_age, fine)
    print(f"\n| {title} | Steps a year | Failures | Planned |\n|---|--:|--:|--:|")
    for name, steps_a_year, counts in (
        ("sdmodels", our_steps, our_counts),
        ("ReLife", peer_steps, peer_counts),
        ("ReLife, fine", FINE_STEPS_A_YEAR, fine),
    ):
        print(f"| {name} | {steps_a_year} | {counts[0]:.1f} | {counts[1]:.1f} |")

    rounds: dict[str, list[tuple[float, float]]] = {}
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            peer_process, _ = in_new_process(f"peer({at_age}, {peer_steps})", cache)
            for work in ("New process, empty cache", "New process, warm cache"):
                our_process, _ = in_new_process(f"ours({at_age}, {our_steps})", cache)
                rounds.setdefault(work, []).append((our_process, peer_process))
        our_call = cpu_seconds(partial(ours, at_age, our_steps))
        peer_call = cpu_seconds(partial(peer, at_age, peer_steps))
        rounds.setdefault("One more study, in a running process", []).append((our_call, peer_call))
    best = {work: np.min(pairs, axis=0) for work, pairs in rounds.items()}
    peer_call = best["One more study, in a running process"][1]
    best["Each projection of a Sobol analysis"] = (seconds_in_sobol_analysis(at_age, our_steps), peer_call)

    print(f"\n| {title} | sdmodels, s | ReLife, s | Time against ReLife |\n|---|--:|--:|--:|")
    for work, (our_seconds, peer_seconds) in best.items():
        print(f"| {work} | {our_seconds:.3g} | {peer_seconds:.3g} | {our_seconds / peer_seconds:.3g} |")


def measure_growth(folder: str) -> None:
    """Each run has an empty cache. Writing the register is not timed, but reading it is."""
    print("\n| Units | Given as | Mode | Seconds | With 100 times the units | Growth |")
    print("|--:|---|---|--:|--:|--:|")
    for sizes, (form, is_register), mode in product(GROWTH_SIZES, FORMS.items(), MODES):
        seconds = []
        for units in sizes:
            write_register(Path(folder), units)
            os.environ["SDMODELS_CACHE"] = tempfile.mkdtemp(dir=folder)
            seconds.append(cpu_seconds(partial(limited_population, folder, units, is_register, mode)))
        small, large = seconds
        print(f"| {sizes[0]:,} | {form} | {mode} | {small:.1f} | {large:.1f} | {large / small:.1f} |")


def measure_memory(folder: str) -> None:
    _, mode = MODES
    print(f"\n| A million units, {mode} | Peak MB |\n|---|--:|")
    for form, is_register in FORMS.items():
        call = f"limited_population({folder!r}, 1_000_000, {is_register}, {mode!r})"
        _, megabytes = in_new_process(call, cache=tempfile.mkdtemp(dir=folder))
        print(f"| {form} | {megabytes:.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SDMODELS_CACHE"] = tempfile.mkdtemp(dir=scratch)
        compare_with_peer("Run to failure", at_age=None)
        compare_with_peer("Age replacement", at_age=AT_AGE)
        measure_growth(scratch)
        measure_memory(scratch)
