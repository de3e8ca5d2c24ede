"""What a calibration adds to the results folder beside its tables: calibration.cin, and part of run.json."""

import math

from sdmodels.model.changes import written_name
from sdmodels.model.flat import Flat
from sdmodels.model.write import number_text
from sdmodels.study.analyses.calibrate.result import Calibration

CHANGES_FILE = "calibration.cin"


def changes_files(calibration: Calibration, flat: Flat) -> dict[str, bytes]:
    """The changes file with the estimates of the model's own constants, by its name, if there are any.

    Each element of an array has a line of its own. The file has no comments, so that users' text is in it
    only as names.
    """
    lines = []
    for constant in calibration.constants:
        if constant.unknown.is_of_model:
            value = number_text(float(constant.estimate))
            lines += [f"{written_name(flat, flat.variables[key])} = {value}" for key in constant.unknown.keys]
    if not lines:
        return {}
    return {CHANGES_FILE: "".join(f"{line}\r\n" for line in lines).encode()}


def run_record(calibration: Calibration) -> dict[str, object]:
    """The entries for run.json: `calibration`, and `payoff` if a .vpd file defines one."""
    convergence = calibration.convergence
    summary = {
        "scenario": calibration.scenario,
        "runs": int(calibration.runs),
        "failed_runs": int(calibration.failed_runs),
        "draws": len(calibration.draws),
        "converged": bool(convergence.has_converged) if convergence else None,
        "r_hat": _json_number(convergence.r_hat) if convergence else None,
        "effective_draws": _json_number(convergence.effective_draws) if convergence else None,
    }
    if calibration.payoff is None:
        return {"calibration": summary}
    return {"payoff": _json_number(calibration.payoff), "calibration": summary}


def _json_number(value: float) -> float | None:
    """JSON has no NaN and no infinity."""
    return float(value) if math.isfinite(value) else None
