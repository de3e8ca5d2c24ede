import numpy as np
import pandas as pd
import pytest
from engine import plain
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st
from support import IS_THOROUGH, write_model

import sdmodels


def outcome(model, constants):
    """The plain evaluator's table, or its fault. Models that hang on a last bit are left out."""
    outcomes = []
    for nudge in (0, 1e-15, -1e-15):
        try:
            outcomes.append(pd.DataFrame(model.run(constants, nudge)).drop(columns="Time"))
        except plain.Fault as fault:
            outcomes.append(fault.args)
        except plain.Delicate:
            assume(False)
    for other in outcomes[1:]:
        assume(type(other) is type(outcomes[0]))
        assume(
            other == outcomes[0]
            if isinstance(other, tuple)
            else np.allclose(other, outcomes[0], 1e-11, 1e-11)
        )
    return outcomes[0]


@settings(max_examples=200 if IS_THOROUGH else 80)
@given(plain.models(), st.lists(plain.NUMBERS, min_size=2, max_size=2))
def test_the_engine_agrees_with_a_plain_evaluator(tmp_path_factory, model, numbers):
    clock = {"start": model.start, "end": model.start + plain.STEPS * model.step, "step": model.step}
    path = write_model(tmp_path_factory.getbasetemp(), *model.equations(), method=model.method, **clock)
    overrides = dict(zip(model.constants, numbers, strict=False))
    expected = outcome(model, model.constants | overrides)
    loaded = sdmodels.load_model(path)
    table = pd.DataFrame([overrides] * 3)
    if isinstance(expected, tuple):
        event("fault")
        assume(model.method == "euler")  # within a step, the engine computes only what the stocks need
        for call in (lambda: loaded.run(overrides), lambda: loaded.run_many(table)):
            with pytest.raises(sdmodels.InputError) as caught:
                call()
            assert any(f'at time {expected[1]:g}, "{name}"' in str(caught.value) for name in expected[0])
        return
    names = list(expected)
    run = loaded.run(overrides)[names]
    np.testing.assert_allclose(run, expected, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(loaded.run_many(table, names), [run.iloc[-1]] * 3)
