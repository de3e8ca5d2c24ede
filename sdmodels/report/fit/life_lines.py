"""The lines of TOML that carry a fit into a study."""

import json
from collections.abc import Mapping

from sdmodels.files.tables import as_text
from sdmodels.lifetimes.fitting.analysis import UNNAMED, Analysis, GroupFit
from sdmodels.lifetimes.fitting.options import LawOptions


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if key.isidentifier() and key.isascii() else _toml(key)} = {_toml(one)}"
            for key, one in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, tuple):
        texts = [_toml(as_text(one)) for one in value]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
    if isinstance(value, float):
        return f"{value:.7g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def life_line(group: GroupFit) -> str:
    """For repeated failures of the same assets, it gives their constant rate."""
    fit = group.best.fit
    keys = {"distribution": fit.family.law, **fit.parameters}
    if group.recurrence:
        keys = {"distribution": "exponential", "rate": group.recurrence.rate}
    return f"life = {_toml(keys)}"


def fit_line(analysis: Analysis, group: GroupFit) -> str:
    """The line with which a study fits the log itself. Empty if the log is no file, or holds no lives."""
    questions, path = analysis.questions, analysis.log.records.path
    if path is None or group.recurrence:
        return ""
    keys = {
        name: getattr(questions, name)
        for name, field in LawOptions.model_fields.items()
        if getattr(questions, name) != field.default
    }
    if questions.by:
        keys["where"] = questions.where | {questions.by: ("" if group.name == UNNAMED else group.name,)}
    keys["distribution"] = group.best.fit.family.name
    if group.unit:
        keys.setdefault("unit", group.unit)
    return f"life = {_toml({'fit': path.name, **keys})}"
