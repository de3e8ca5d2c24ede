"""The results of a system."""

import json
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from sdmodels.api.arguments import PathLike
from sdmodels.api.folder import write_results
from sdmodels.files.description import described_keys
from sdmodels.report.system.words import verdict
from sdmodels.systems import tables
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.json_record import json_record

_MOST_NOTEBOOK_ROWS = 60


class SystemResults:
    """The reliability and availability of a system, and when to replace or inspect. Made by `System.run`.

    Each table is a pandas DataFrame with the columns of the CSV file of the same name, and its own help
    explains them. A table that the system does not ask for is empty. Times, rates and frequencies are in the
    system's unit of time, unless their name says otherwise.

    A `method` is "exact", "numerical" or "simulated". A simulated column has a companion that ends in
    `_std_error`. The `scenario` is "base", unless the system compares the scenarios of a study.

    Attributes
    ----------
    answer : the main results in a few sentences.
    notes : what to know before relying on the numbers.
    measures : the mean time to failure, and the steady-state unavailability, failure frequency and outage
        time.
    over_time : the reliability, the availability, and the frequencies and counts of failures, at each time.
    importance : each block's unavailability, Birnbaum importance and Fussell-Vesely importance.
    cuts : the minimal cut sets, and the probability that each is down.
    paths : the minimal path sets.
    states : the probability of each state of a Markov model, at each time and in the steady state.
    scatter : the distribution of the reliability over systems whose units' MTBFs vary.
    replacement : the cheapest interval at which to replace each part, and its cost rate.
    inspection : the cheapest inspection interval of each item, and the longest that meets its target.
    inspection_reliability : the reliability of each item, by inspection interval and time.

    Examples
    --------
    Two redundant pumps each fail once a year, and take 1/99 of a year to repair. Each is down 1% of the time.

    >>> pump = {
    ...     "life": {"distribution": "exponential", "rate": 1},
    ...     "repair": {"distribution": "exponential", "rate": 99},
    ... }
    >>> system = sdmodels.System(blocks={"a": pump, "b": pump}, structure={"fails_when": "a and b"})
    >>> system.run().measures[["measure", "value", "method"]].round(4)
                 measure    value method
    0               mttf  51.0000  exact
    1     unavailability   0.0001  exact
    2  failure_frequency   0.0198  exact
    3        mean_outage   0.0051  exact
    """

    def __init__(self, answers: SystemAnswers) -> None:
        self._answers = answers

    def _paragraphs(self) -> list[str]:
        return [*verdict(self._answers), *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return "\n".join(self._paragraphs())

    def _repr_html_(self) -> str:
        body = "".join(f"<p>{escape(text)}</p>" for text in self._paragraphs())
        for table in (self.measures, self.over_time):
            if len(table):
                body += table.to_html(
                    index=False, na_rep="", float_format="{:.5g}".format, max_rows=_MOST_NOTEBOOK_ROWS
                )
        # The classes keep notebooks from reading "$" as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    def answer(self) -> str:
        """The sentences with which the report opens.

        Examples
        --------
        >>> line = {"unavailability": 0.1}
        >>> system = sdmodels.System(blocks={"a": line, "b": line}, structure={"fails_when": "a and b"})
        >>> system.run().answer
        'The system has an unavailability of 0.01 (exact).'
        """
        return " ".join(verdict(self._answers))

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the numbers: likely mistakes, assumptions, and limits that were met.

        Examples
        --------
        >>> line = {"unavailability": 0.1}
        >>> system = sdmodels.System(blocks={"a": line, "b": line}, structure={"fails_when": "a"})
        >>> system.run().notes  # doctest: +ELLIPSIS
        ['Whether "b" is down never decides whether the system is down. Check the structure. ...']
        """
        return list(self._answers.notes)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A row for each `scenario` and `measure`, with its `value`, `std_error` and `method`.

        The measures are:

        - `mttf`: the mean time to the first system failure.
        - `unavailability`: the steady-state probability that the system is down.
        - `failure_frequency`: system failures per unit time, in the steady state.
        - `mean_outage`: the mean duration of one outage.
        - `outages_per_year`, `outage_hours_per_year`: if the unit of time is known.
        - `energy_not_supplied`: in MWh a year, if the system has a `load`.

        With rates from a study there is no `mttf`, and the others are averages up to the last time. With the
        prefix `without_weather.`, each block has its average hazard all the time.

        Examples
        --------
        >>> unit = {"life": {"distribution": "exponential", "rate": 0.1}}
        >>> system = sdmodels.System(blocks={"a": unit, "b": unit}, structure={"fails_when": "a and b"})
        >>> round(float(system.run().measures.set_index("measure").value["mttf"]), 6)
        15.0
        """
        return tables.measures(self._answers)

    @cached_property
    def over_time(self) -> pd.DataFrame:
        """A row for each `scenario` and `time`.

        - `reliability`, `unreliability`: the probability of no system failure so far, and of at least one.
        - `availability`, `unavailability`: the probability that the system is up, and down, at that time.
        - `failure_frequency`, `repair_frequency`: per unit time. They are not given if simulated.
        - `expected_failures`, `expected_repairs`: of the system, since time zero.

        Examples
        --------
        >>> unit = {"life": {"distribution": "exponential", "rate": 0.1}}
        >>> system = sdmodels.System(blocks={"a": unit}, structure={"fails_when": "a"}, times=[5, 10])
        >>> system.run().over_time[["time", "reliability"]].round(4)
           time  reliability
        0   5.0       0.6065
        1  10.0       0.3679
        """
        return tables.over_time(self._answers)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """A row for each `scenario` and `block`.

        - `unavailability`: the probability that the block is down.
        - `birnbaum`: the probability that the block is critical, so that its state decides the system's. It
          is NaN for a block that never fails.
        - `fussell_vesely`: the probability, given that the system is down, that a minimal cut set with this
          block is down.
        - `basis`: "long run" (the steady state), "last time", or "average" up to the last time.
        - `method`: how they were found.

        Examples
        --------
        >>> blocks = {"a": {"unavailability": 0.1}, "b": {"unavailability": 0.2}}
        >>> results = sdmodels.System(blocks=blocks, structure={"fails_when": "a or b"}).run()
        >>> results.importance[["block", "birnbaum", "fussell_vesely"]].round(3)
          block  birnbaum  fussell_vesely
        0     a       0.8           0.357
        1     b       0.9           0.714
        """
        return tables.importance(self._answers)

    @cached_property
    def cuts(self) -> pd.DataFrame:
        """A row for each `scenario` and minimal cut set, the smallest first. At most 10,000 sets are listed.

        `blocks` names its blocks, and `size` counts them. `chance` is the probability that all of them are
        down, on the `basis` of the table `importance`.

        Examples
        --------
        >>> blocks = dict.fromkeys("abc", {"unavailability": 0.1})
        >>> results = sdmodels.System(blocks=blocks, structure={"fails_when": "a or (b and c)"}).run()
        >>> results.cuts[["blocks", "size", "chance"]].round(3)
          blocks  size  chance
        0      a     1    0.10
        1   b, c     2    0.01
        """
        return tables.cuts(self._answers)

    @cached_property
    def paths(self) -> pd.DataFrame:
        """A row for each minimal path set, the smallest first. At most 10,000 sets are listed.

        `blocks` names its blocks, and `size` counts them. The system works while all of them do.

        Examples
        --------
        >>> blocks = dict.fromkeys("abc", {"unavailability": 0.1})
        >>> sdmodels.System(blocks=blocks, structure={"fails_when": "a or (b and c)"}).run().paths
          blocks  size
        0   a, b     2
        1   a, c     2
        """
        return tables.paths(self._answers)

    @cached_property
    def states(self) -> pd.DataFrame:
        """The `probability` of each `state` of a Markov model at each `time`. Infinity is the steady state.

        Examples
        --------
        >>> transitions = [{"from": "up", "to": "down", "rate": 1}, {"from": "down", "to": "up", "rate": 3}]
        >>> markov = {"start": "up", "down": "down", "transitions": transitions}
        >>> sdmodels.System(markov=markov, times=[1]).run().states.round(4)
           time state  probability
        0   1.0    up       0.7546
        1   1.0  down       0.2454
        2   inf    up       0.7500
        3   inf  down       0.2500
        """
        return tables.states(self._answers)

    @cached_property
    def scatter(self) -> pd.DataFrame:
        """A row for each `time` above zero, on the reliability of sampled systems whose units' MTBFs vary.

        - `mean`, `sd`: of the reliability, over those systems.
        - `alpha`, `beta`: the parameters of the beta law with those moments.
        - `share`, `reached`: this share of the systems has at least this reliability.
        - `reached_std_error`: the sampling error of `reached`.
        - `reached_by_beta`: the same quantile of the beta law.

        Examples
        --------
        >>> unit = {"mtbf": {"mean": 300, "sd": 100}}
        >>> results = sdmodels.System(blocks={"a": unit}, structure={"fails_when": "a"}, times=[50]).run()
        >>> results.scatter[["time", "mean", "share", "reached"]].round(2)
           time  mean  share  reached
        0  50.0  0.83    0.9     0.76
        """
        return tables.scatter(self._answers)

    @cached_property
    def replacement(self) -> pd.DataFrame:
        """A row for each part.

        - `name`, `policy`: as in the file. The policy is "age" or "periodic".
        - `interval`: the age or period with the least cost rate. It is infinite if replacing early never
          pays.
        - `cost_rate`: the cost per unit time at that interval, in the unit of the costs.
        - `cost_rate_without`: the cost per unit time if the part is never replaced early.

        Examples
        --------
        With minimal repair, the best period is scale · (planned cost / (failure cost · (shape -
        1)))^(1/shape).

        >>> life = {"distribution": "weibull", "shape": 2, "scale": 10}
        >>> part = {"life": life, "policy": "periodic", "planned_cost": 100, "failure_cost": 400}
        >>> results = sdmodels.System(replacement={"seal": part}).run()
        >>> results.replacement[["name", "interval", "cost_rate"]].round(2)
           name  interval  cost_rate
        0  seal       5.0       40.0
        """
        return tables.replacement(self._answers)

    @cached_property
    def inspection(self) -> pd.DataFrame:
        """A row for each item. What was not asked for is NaN, and an infinite interval means no inspection.

        - `name`: as in the file.
        - `cheapest_interval`: the inspection interval with the least cost rate.
        - `cost_rate`, `cost_rate_without`: the cost per unit time at that interval, and with no inspection.
        - `target`: the reliability to keep up to the last time.
        - `longest_interval`: the longest interval that keeps it, or NaN if none does.

        Examples
        --------
        Without inspection, this item costs 1,000 once in every 10 + 2 units of time.

        >>> item = {
        ...     "defect": {"distribution": "exponential", "rate": 0.1},
        ...     "delay": {"distribution": "exponential", "rate": 0.5},
        ...     "inspection_cost": 5,
        ...     "repair_cost": 50,
        ...     "failure_cost": 1000,
        ... }
        >>> results = sdmodels.System(inspection={"belt": item}).run()
        >>> results.inspection[["name", "cheapest_interval", "cost_rate_without"]].round(1)
           name  cheapest_interval  cost_rate_without
        0  belt                0.5               83.3
        """
        return tables.inspection(self._answers)

    @cached_property
    def inspection_reliability(self) -> pd.DataFrame:
        """The `reliability` of each item (`name`), by inspection `interval` and `time`.

        The intervals are those asked for, the cheapest and the longest. An infinite one means no inspection.

        Examples
        --------
        >>> item = {
        ...     "defect": {"distribution": "exponential", "rate": 0.1},
        ...     "delay": {"distribution": "exponential", "rate": 0.5},
        ...     "intervals": [1],
        ... }
        >>> sdmodels.System(inspection={"belt": item}, times=[10]).run().inspection_reliability.round(3)
           name  interval  time  reliability
        0  belt       inf  10.0        0.458
        1  belt       1.0  10.0        0.812
        """
        return tables.inspection_reliability(self._answers)

    def to_dict(self) -> dict[str, Any]:
        """The results as plain lists and dicts.

        Returns
        -------
        The content of system.json. `reliability` is a list in the order of `times`, and the measures stand
        beside it. `methods` and `std_errors` have the same keys as the figures. With several scenarios these
        are the first one's, and `scenarios` holds each. An unknown or infinite figure is None.

        Examples
        --------
        >>> blocks = dict.fromkeys("abc", {"unavailability": 0.1})
        >>> system = sdmodels.System(blocks=blocks, structure={"fails_when": "a or (b and c)"})
        >>> record = system.run().to_dict()
        >>> record["minimal_cuts"], round(record["unavailability"], 6)
        ([['a'], ['b', 'c']], 0.109)
        """
        return json_record(self._answers)

    def write(self, folder: PathLike) -> None:
        """Write report.html, system.json, run.json, results.xlsx, and each table that has rows as CSV.

        Earlier results in the folder are replaced whole, or not at all.

        Parameters
        ----------
        folder : where to write. It is made if it does not exist.

        Returns
        -------
        None.

        Raises
        ------
        InputError : if a result would overwrite an input file, or cannot be written.

        Examples
        --------
        >>> from pathlib import Path
        >>> system = sdmodels.System(blocks={"a": {"unavailability": 0.1}}, structure={"fails_when": "a"})
        >>> system.run().write("out")
        >>> Path("out/report.html").exists()
        True
        """
        # The report brings Matplotlib with it, which is slow to import.
        from sdmodels.report.system.page import report_files

        answers = self._answers
        files = {
            "system.json": json.dumps(self.to_dict(), indent=1, allow_nan=False).encode() + b"\n",
            **report_files(answers),
        }
        about: dict[str, object] = {
            "seed": answers.settings.seed,
            "simulate": answers.settings.simulate,
            "notes": self.notes,
        }
        plan = answers.plan
        about["definition"] = described_keys(plan.definition, plan.origin, plan.files)
        all_tables = {name: make_table(answers) for name, make_table in tables.TABLES.items()}
        write_results(Path(folder), files, plan.files, about, all_tables)
