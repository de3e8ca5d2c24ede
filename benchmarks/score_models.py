"""Score sdmodels on Vensim models that come with Vensim's own output.

    git clone https://github.com/SDXorg/test-models
    python benchmarks/score_models.py test-models

A model's reference output lies beside it, as output.tab, output.csv or NAME.dat. The model passes when every
variable of the reference is present and agrees at every saved time. The script prints each miss, and then the
score. It reads the references with code of its own, so that a fault in sdmodels' readers cannot hide itself.
"""

import io
import re
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import sdmodels

UNSCORED = {
    "Query_file.mdl": "its reference depends on Vensim's own random stream",
    "roessler_chaos.mdl": "chaotic: no engine tried reproduces its reference",
    "model_to_generate_data.mdl": "the reference beside it belongs to another model",
}
CONTROL_VARIABLES = {"time", "initial time", "final time", "time step", "saveper"}
NOT_AVAILABLE = -1e32  # Vensim writes :NA: as -1.298e33

# Vensim saves its output in single precision, and prints about six digits of it.
RELATIVE_TOLERANCE = 1e-3
NEAR_ZERO_TOLERANCE = 1e-5  # a share of one plus the variable's largest size
TIME_TOLERANCE = 1e-5  # a share of the largest time


def canonical(name: str) -> str:
    """The name without quotes, case, underscores or spare blanks, none of which matter in Vensim."""
    unquoted = str(name).replace('\\"', "").replace('"', "").replace("\\n", " ")
    single_spaced = re.sub(r"[\s_]+", " ", unquoted.lower()).strip()
    return re.sub(r"\s*([\[\],])\s*", r"\1", single_spaced)


def by_canonical_name(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns=canonical)
    return table.loc[:, ~table.columns.duplicated()]


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        return path.read_text(encoding="cp1252")


def read_dat(path: Path) -> pd.DataFrame:
    """A .dat file has a name on one line, and then a time and a value on each line."""
    series: dict[str, dict[float, float]] = {}
    points: dict[float, float] = {}
    for line in filter(str.strip, read_text(path).splitlines()):
        try:
            time, value = map(float, line.split()[:2])
            points[time] = value
        except ValueError:
            points = series.setdefault(canonical(line), {})
    return pd.DataFrame(series).sort_index()


def read_table(path: Path) -> pd.DataFrame | None:
    """A table with a column for each variable, or None if it has no column of times."""
    text = read_text(path)
    heading = text.split("\n")[0]
    separator = "\t" if "\t" in heading else ","
    table = by_canonical_name(pd.read_csv(io.StringIO(text), sep=separator))
    if "time" not in table:
        return None
    return table.set_index("time").apply(pd.to_numeric, errors="coerce")


def reference_output(model: Path) -> pd.DataFrame | None:
    """Vensim's output for this model, indexed by time, or None if there is none."""
    for path in (model.with_name("output.tab"), model.with_name("output.csv")):
        if path.exists():
            return read_table(path)
    if model.with_suffix(".dat").exists():
        return read_dat(model.with_suffix(".dat"))
    return None


def agrees(ours: np.ndarray, vensims: np.ndarray) -> bool:
    """Whether two series agree at every time. Where Vensim has :NA:, we must have no value either."""
    missing_in_vensims = vensims < NOT_AVAILABLE
    missing_in_ours = ~(ours > NOT_AVAILABLE)
    largest = abs(vensims[~missing_in_vensims]).max(initial=0)
    close = np.isclose(ours, vensims, rtol=RELATIVE_TOLERANCE, atol=NEAR_ZERO_TOLERANCE * (1 + largest))
    return bool((close | (missing_in_vensims & missing_in_ours)).all())


def differences(run: pd.DataFrame, reference: pd.DataFrame) -> list[str]:
    """The variables of the reference that the run lacks or gets wrong."""
    run = by_canonical_name(run)
    times = run.index.to_numpy(float)
    slack = TIME_TOLERANCE * max(1.0, abs(times).max())
    wrong = []
    if len(times) == 1 and len(reference) != 1:
        wrong.append("only one time saved")
    for name in reference.columns.difference(CONTROL_VARIABLES):
        if name.startswith(("#", "unnamed:")):  # Vensim's hidden variables, and trailing tabs
            continue
        column = reference[name].dropna()
        column = column[(column.index >= times[0] - slack) & (column.index <= times[-1] + slack)]
        if name not in run:
            if len(column):
                wrong.append(f"{name} (missing)")
            continue
        nearest = abs(times - column.index.to_numpy(float)[:, None]).argmin(axis=1)
        if not agrees(run[name].to_numpy(float)[nearest], column.to_numpy(float)):
            wrong.append(name)
    return wrong


def run_sdmodels(model: Path) -> pd.DataFrame:
    """One run, with the data files that lie beside the model."""
    beside = [*model.parent.glob("data.tab"), *model.parent.glob("*data*.dat")]
    data = [path for path in beside if path.stem != model.stem]
    return sdmodels.load_model(model, data=data).run()


def score(folders: Iterable[str], run: Callable[[Path], pd.DataFrame] = run_sdmodels) -> tuple[int, int]:
    """How many models pass, and how many were scored. Pass another `run` to score another runner."""
    passed = 0
    scored = 0
    models = [model for folder in folders for model in Path(folder).rglob("*.[mM][dD][lL]")]
    for model in sorted(models):
        reference = reference_output(model)
        if reference is None or model.name in UNSCORED:
            continue
        scored += 1
        try:
            wrong = differences(run(model), reference)
        except Exception as error:  # a refusal or a crash is a miss
            wrong = [f"{type(error).__name__}: {' '.join(str(error).split())[:120]}"]
        if wrong:
            print(f"{model.parent.name}/{model.name}: {', '.join(wrong[:3])}")
        else:
            passed += 1
    return passed, scored


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    passed, scored = score(sys.argv[1:])
    if not scored:
        sys.exit(
            "No model with a reference output was found. Give the path of a clone of SDXorg/test-models."
        )
    print(f"{passed} of {scored} models match their reference")
    sys.exit(passed < scored)
