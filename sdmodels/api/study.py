"""A study, from a file or built in Python."""

import copy
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from sdmodels.api.arguments import PathLike, engine_name, numbers, paths, warn, worker_count
from sdmodels.api.results import Results
from sdmodels.engine.native import NativeEngine
from sdmodels.errors import InputError, Problems
from sdmodels.files.output import refuse_overwriting, write_file
from sdmodels.files.toml import Origin, read_toml
from sdmodels.model.lint import lint
from sdmodels.recursion import deep_recursion
from sdmodels.study.answers import answer
from sdmodels.study.cluster import connected
from sdmodels.study.export import exported
from sdmodels.study.plan import Plan, make_plan
from sdmodels.study.read import parse_content
from sdmodels.study.runner import Workers


def load_study(
    path: PathLike, data: PathLike | Iterable[PathLike] = (), changes: PathLike | Iterable[PathLike] = ()
) -> "Study":
    """Read a study file and check it against its model. `data` and `changes` are added to the study's own.

    Raises InputError, which lists every problem found.
    """
    file = Path(path)
    content = read_toml(file)
    for key, more in (("data", paths(data)), ("changes", paths(changes))):
        if more:
            own = content.get(key, [])
            content[key] = [*(own if isinstance(own, list) else [own]), *(one.absolute() for one in more)]
    return Study._from(content, Origin(file, file.parent))


class Study:
    """Takes the keys of a study file, with dicts for its tables. Paths start from the current folder.

    The study is checked when it is made, and the `with_` methods return a new one. Load it again after
    changing any of its files.
    """

    def __init__(self, model: PathLike, outputs: Mapping[str, str], **sections: Any) -> None:
        self._check({"model": model, "outputs": outputs, **sections}, Origin(None, Path.cwd()))

    @classmethod
    def _from(cls, content: Mapping[str, Any], origin: Origin) -> "Study":
        study = cls.__new__(cls)
        study._check(content, origin)
        return study

    @deep_recursion()
    def _check(self, content: Mapping[str, Any], origin: Origin) -> None:
        problems = Problems()
        self._content = copy.deepcopy(dict(content))
        self._plan = make_plan(parse_content(content, origin, problems), origin, {}, problems)

    def __repr__(self) -> str:
        return f"<Study of {self._plan.flat.source.path.name}: {', '.join(self.scenarios)}>"

    @property
    def scenarios(self) -> list[str]:
        """Their names. The first is the baseline."""
        return [case.name for case in self._plan.cases]

    def with_sections(self, **sections: Any) -> "Study":
        """A study with these top-level keys replaced. None removes one."""
        content = {key: value for key, value in (self._content | sections).items() if value is not None}
        return Study._from(content, self._plan.origin)

    def with_scenario(self, name: str, set: Mapping[str, float] | None = None, **keys: Any) -> "Study":
        """A study with this scenario added, or put in the place of the one with its name."""
        scenario = {"set": dict(set or {}), **keys}
        return self.with_sections(scenarios={**self._content.get("scenarios", {}), name: scenario})

    @deep_recursion()
    def check(self) -> list[str]:
        """Warnings: units that do not match, variables that nothing uses, and doubtful settings."""
        plan = self._plan
        read = [key for key, _ in plan.outputs.values()] + [
            plan.flat.key(name)
            for name in (*plan.definition.report.cost_parts, *plan.definition.report.plots)
        ]
        return [*map(str, lint(plan.cases[0].variant.flat, plan.flat, read)), *plan.notes]

    def _with_overrides(self, overrides: Mapping[str, float] | None) -> Plan:
        given = numbers(overrides)
        return make_plan(self._plan.definition, self._plan.origin, given, Problems()) if given else self._plan

    @deep_recursion()
    def run(
        self,
        overrides: Mapping[str, float] | None = None,
        *,
        only: str | Iterable[str] = (),
        engine: str = "native",
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[str, int, int], None] | None = None,
    ) -> Results:
        """Answer every section of the study.

        `overrides` are added to [set] for this call. `only` names the scenarios to run. `workers` is the
        number of threads, by default one per core. `scheduler` is the address of a Dask scheduler, whose
        workers then do the batches of runs. `progress` is called with the name of a task, the work just done
        and the task's whole work.
        """
        chosen = [only] if isinstance(only, str) else list(only)
        plan = self._with_overrides(overrides)
        threads: Workers = partial(NativeEngine.run_many, workers=worker_count(workers))
        with connected(scheduler) if scheduler else nullcontext(threads) as working:
            return Results(answer(plan, chosen, engine_name(engine), working, progress or (lambda *_: None)))

    @deep_recursion()
    def export(
        self,
        path: PathLike,
        scenario: str | None = None,
        overrides: Mapping[str, float] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        """Write the coupled model of a scenario as a plain `.mdl`, keeping the sketch and comments."""
        target, plan = Path(path), self._with_overrides(overrides)
        refuse_overwriting([target], plan.files)
        if target.exists() and not overwrite:
            raise InputError(f"{target} exists already. Choose another name, or allow it with --force.")
        text, notes = exported(plan, scenario)
        write_file(target, text.replace("\n", "\r\n").encode("utf-8"))
        warn(notes)
