"""Makes the synthetic register and failure log of the population example, from one simulated past.

To write them again: python tests/examples/population_data.py
"""

from pathlib import Path

import numpy as np

SCENARIOS = Path(__file__).parents[2] / "scenarios"
SEED = 1
TRUE_SHAPE = 3.5
TRUE_SCALE = 70
RECORDS_BEGIN = 1996
TODAY = 2026
# (first year, last year, sites built). The second period is the building boom.
BUILDING = ((1960, 1974, 45), (1975, 1989, 240), (1990, 2025, 115))


def synthetic_files() -> dict[str, str]:
    """The text of each file, by its name. A failed transformer is replaced at once, and no other is."""
    generator = np.random.default_rng(SEED)
    built = [
        first + int((last + 1 - first) * generator.random())
        for first, last, sites in BUILDING
        for _ in range(sites)
    ]
    register = [f"Synthetic register of the transformers in service at the start of {TODAY}.", "Site,Age"]
    log = [
        f"Synthetic log of all transformers in service from {RECORDS_BEGIN} to {TODAY - 1}. "
        "Ages are in years. "
        f"Lives were drawn from a Weibull law of shape {TRUE_SHAPE} and scale {TRUE_SCALE} years.",
        "Transformer,Entry Age,Age,Status",
    ]
    for number, year in enumerate(sorted(built), start=1):
        site = f"S{number:03}"
        installed = float(year)
        for letter in "ABCDEFGH":
            life = TRUE_SCALE * (-np.log1p(-generator.random())) ** (1 / TRUE_SHAPE)
            entry_age = max(RECORDS_BEGIN - installed, 0)
            if installed + life >= TODAY:
                log.append(f"{site}-{letter},{entry_age:.2f},{TODAY - installed:.2f},running")
                register.append(f"{site},{round(TODAY - installed)}")
                break
            if life > entry_age:  # a failure before the records began left no trace
                log.append(f"{site}-{letter},{entry_age:.2f},{life:.2f},failed")
            installed += life
    return {
        "population_register.csv": "\n".join(register) + "\n",
        "population_log.csv": "\n".join(log) + "\n",
    }


if __name__ == "__main__":
    for name, text in synthetic_files().items():
        (SCENARIOS / name).write_text(text, encoding="utf-8", newline="\n")
