"""What an analysis consists of, and when a study calls each part of it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, TypeVar, cast

from sdmodels.engine.native import NativeEngine
from sdmodels.errors import Problems
from sdmodels.files.schema import Section
from sdmodels.files.toml import Origin
from sdmodels.recursion import deep_recursion
from sdmodels.study.inputs import Inputs
from sdmodels.study.result_table import ResultTable
from sdmodels.study.roles import Roles
from sdmodels.study.scenarios import Case, Variant
from sdmodels.study.schema import Definition
from sdmodels.study.uncertainty import InputDemand, Uncertain

if TYPE_CHECKING:
    from sdmodels.study.answers import Answers
    from sdmodels.study.study_run import StudyRun

Keys = TypeVar("Keys", bound=Section | None)
Setup = TypeVar("Setup")
StartTime = Literal["before scenarios", "after scenarios", "after mode choice"]


@dataclass(frozen=True, kw_only=True)
class PlanDraft:
    """The checked parts of a study, against which an analysis checks its own keys.

    An analysis adds its errors to `problems`, its warnings to `inputs.notes`, and each file that it reads
    to `files`. A warning that its section makes untrue goes into `withdrawn_notes`.
    """

    outputs: Sequence[str]
    roles: Roles
    cases: Sequence[Case]
    engines: Mapping[Variant, NativeEngine]  # each variant of the model, coupled with the coarsest cohorts
    definition: Definition
    inputs: Inputs
    uncertain: Sequence[Uncertain]
    origin: Origin
    problems: Problems
    files: list[Path]
    withdrawn_notes: set[str]


class Deferred:
    """A result of the class `kind` that is computed at its first use, since many scripts never read it."""

    def __init__(self, kind: type, compute: Callable[[], object]) -> None:
        self.kind = kind
        self._compute = compute

    @cached_property
    def value(self) -> object:
        with deep_recursion():
            return self._compute()


class Analysis(Generic[Keys, Setup]):
    """One question that a study can ask. A subclass overrides only the methods that it needs.

    `Keys` is the type of its section of the study file, and `Setup` is what `check` makes of that section.
    The methods are called in the order in which they stand here, and only if the study has the section.

    Five of the methods are stages of the run. Each returns a result or None. A result is an instance of a
    class that belongs to the analysis, and is looked up by that class, as in `answers.result(Risk)`.

    Attributes
    ----------
    name
        The name of its section of the study file, of its folder, and of its section of the report.
    position
        Its place among the analyses, the lowest first: within each stage, and among the tables and cautions.
    question
        What it answers. Editors show this beside the section's name.
    keys
        The keys of its section. An analysis without any takes part in every study.
    draws_inputs
        Whether it draws the uncertain inputs. They are drawn only in a study with such an analysis.
    revises_plan
        Whether it changes the scenarios before they run. An export and a system's block then run it too.
    starts_runs
        When `start_runs` is called, if there is a thread to spare: as early as the runs are known.
    tables
        Its result tables. They are built for every study, and have no rows if the analysis did not run.
    """

    name: str
    position: int
    question: str
    keys: type[Keys] | None = None
    draws_inputs: bool = False
    revises_plan: bool = False
    starts_runs: tuple[StartTime, ...] = ()
    tables: Sequence[ResultTable] = ()

    # Checking the study. Nothing is run yet.

    def varied_names(self, keys: Keys) -> Collection[str]:
        """Return the names of the model variables that the section itself varies."""
        return ()

    def names_in_files(self, keys: Keys, origin: Origin) -> Collection[str]:
        """Return the names of the inputs that the section's own files may set. `check` reports any fault."""
        return ()

    def input_demand(self, keys: Keys) -> InputDemand:
        """Return how many uncertain inputs the analysis needs, and how many it can take."""
        return InputDemand()

    def check(self, keys: Keys, draft: PlanDraft) -> Setup:
        """Check the section against the model, and resolve its names. By default, the keys are the setup.

        An InputError without a place is reported at the section.
        """
        return cast(Setup, keys)

    # The stages of the run. `StudyRun` says which of its attributes each stage can use.

    def before_scenarios(self, setup: Setup, run: "StudyRun") -> object:
        """Run first. `run.revise` changes the scenarios or the uncertain inputs for all that follows."""
        return None

    def search(self, setup: Setup, run: "StudyRun") -> object:
        """Look for further plans. Checking them against histories can still change the mode of an output."""
        return None

    def add_candidates(self, setup: Setup, run: "StudyRun") -> object:
        """Put further plans beside the scenarios, with `run.add_candidate`."""
        return None

    def before_recommendation(self, setup: Setup, run: "StudyRun") -> object:
        """Analyse the scenarios and the added candidates, before one of them is chosen."""
        return None

    def after_recommendation(self, setup: Setup, run: "StudyRun") -> object:
        """Analyse the scenarios and the added candidates, knowing which is recommended."""
        return None

    # Saving time.

    def offer_kernels(self, setup: Setup, run: "StudyRun") -> None:
        """Name the outputs of its large batches to `SharedKernels.offer`, once the scenarios have run."""

    def start_runs(self, setup: Setup, run: "StudyRun", time: StartTime) -> None:
        """Start runs that a stage will ask for, with `Runner.run_ahead`. `time` is one of `starts_runs`."""

    def start_candidate_runs(self, setup: Setup, run: "StudyRun") -> None:
        """Do the same for the added candidates, once they are known."""

    # Reporting.

    def cautions(self, answers: "Answers") -> Iterable[str]:
        """Return what a reader must know before relying on the study. The report shows it at the top."""
        return ()

    def footnotes(self, answers: "Answers") -> Iterable[str]:
        """Return notes that concern this analysis alone. They are left to its own section of the report."""
        return ()

    def files(self, answers: "Answers") -> Mapping[str, bytes]:
        """Return the content of further files for the results folder, by name."""
        return {}

    def record(self, answers: "Answers") -> Mapping[str, object]:
        """Return further entries for run.json."""
        return {}
