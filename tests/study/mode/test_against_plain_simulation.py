"""Small studies, drawn at random, beside a simulation that goes from one failure to the next."""

from dataclasses import dataclass

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import IS_THOROUGH, write_model

import sdmodels

END = 12
STEP = 0.125
BATCH = 20_000  # histories
TIMES = np.arange(0, END + STEP, STEP)
TOLERANCE = 0.03

# Each term is written for Vensim and for NumPy. A and B count two parts' failures, and K is near A's mean.
NON_LINEAR = {
    "MAX(0, A - K)": lambda a, b, age, k: np.maximum(0, a - k),
    "MIN(A, K)": lambda a, b, age, k: np.minimum(a, k),
    "MIN(A, B)": lambda a, b, age, k: np.minimum(a, b),
    "IF THEN ELSE(A + B > K, 3, 0)": lambda a, b, age, k: 3.0 * (a + b > k),
    "A * A": lambda a, b, age, k: a * a,
    "A * B": lambda a, b, age, k: a * b,
    "A * (A + B)": lambda a, b, age, k: a * (a + b),
    "MAX(0, Age - 2.9)": lambda a, b, age, k: np.maximum(0, age - 2.9),
}
LINEAR = {
    "A": lambda a, b, age, k: a,
    "(A + 2 * B) / K": lambda a, b, age, k: (a + 2 * b) / k,
    "A * MAX(1, Time - K)": lambda a, b, age, k: a * np.maximum(1, TIMES - k),
    "IF THEN ELSE(Time > 5, B, A)": lambda a, b, age, k: np.where(TIMES > 5, b, a),
    "Age * MIN(K, 2)": lambda a, b, age, k: age * min(k, 2),
}
TERMS = NON_LINEAR | LINEAR


@dataclass(frozen=True)
class Life:
    shape: float
    scale: float
    renews: bool

    def component(self, drives):
        life = {"distribution": "weibull", "shape": self.shape, "scale": self.scale}
        return {"life": life, "failures": {"all": {"drives": drives, "renews": self.renews}}}

    def histories(self, random):
        """The failures so far and the age, by history and time."""
        failures = np.zeros((BATCH, len(TIMES)))
        renewal_times = np.zeros((BATCH, len(TIMES)))
        active = np.arange(BATCH)  # the histories that have not yet passed the end
        failure_time = np.zeros(BATCH)
        while len(active):
            hazard = random.exponential(size=len(active))
            if self.renews:
                failure_time = failure_time + self.scale * hazard ** (1 / self.shape)
            else:
                cumulative_hazard = (failure_time / self.scale) ** self.shape + hazard
                failure_time = self.scale * cumulative_hazard ** (1 / self.shape)
            is_within_run = failure_time <= END
            active = active[is_within_run]
            failure_time = failure_time[is_within_run]
            next_step = TIMES.searchsorted(failure_time)
            failures[active, next_step] += 1
            renewal_times[active, next_step] = failure_time * self.renews
        return failures.cumsum(axis=1), TIMES - np.maximum.accumulate(renewal_times, axis=1)


lives = st.builds(Life, st.sampled_from([1.0, 1.5, 2.5]), st.sampled_from([6.0, 8.0, 14.0]), st.booleans())


def plain_means(first, second, terms, k):
    """Of both outputs, from as many histories as make their standard errors a fifth of the tolerance."""
    random = np.random.default_rng(1)
    table = np.empty((0, 2))
    while True:
        a, age = first.histories(random)
        b, _ = second.histories(random)
        rate = sum(TERMS[term](a, b, age, k) for term in terms)
        table = np.vstack([table, np.column_stack([rate[:, :-1].sum(axis=1) * STEP, rate[:, -1]])])
        means = table.mean(axis=0)
        std_errors = table.std(axis=0) / len(table) ** 0.5
        if not (std_errors > TOLERANCE / 5 * means).any():
            return means


def checked(folder, first, second, terms):
    """The results of the study, and the tasks that it took, once they agree with the plain simulation."""
    k = int(first.histories(np.random.default_rng(0))[0][:, -1].mean()) + 0.5
    equations = ["Rate A = 0", "Rate B = 0", "Age = 0", "A = INTEG(Rate A, 0)", "B = INTEG(Rate B, 0)"]
    equations += [f"K = {k}", f"Rate = {' + '.join(terms)}", "Total Cost = INTEG(Rate, 0)"]
    study = sdmodels.Study(
        write_model(folder, *equations, end=END, step=STEP),
        {"Total Cost": "final", "Rate": "final"},
        components={"a": first.component("Rate A") | {"drives_age": "Age"}, "b": second.component("Rate B")},
    )
    tasks = set()
    results = study.run(progress=lambda task, *_: tasks.add(task))
    np.testing.assert_allclose(results.summary.iloc[0], plain_means(first, second, terms, k), rtol=TOLERANCE)
    return results, tasks


@settings(max_examples=20 if IS_THOROUGH else 8)
@given(lives, lives, st.sampled_from(list(NON_LINEAR)), st.lists(st.sampled_from(list(TERMS)), max_size=1))
def test_the_summary_is_the_mean_of_a_plain_simulation(tmp_path_factory, first, second, term, more):
    checked(tmp_path_factory.mktemp("study"), first, second, [term, *more])


@settings(max_examples=8)
@given(lives, lives, st.lists(st.sampled_from(list(LINEAR)), min_size=1, max_size=3))
def test_a_linear_study_stays_in_expected_mode_and_runs_no_history(tmp_path_factory, first, second, terms):
    results, tasks = checked(tmp_path_factory.mktemp("study"), first, second, terms)
    assert set(results.estimates["mode"]) == {"expected"}
    assert not results.estimates.std_error.any()
    assert tasks == {"Scenarios"}
