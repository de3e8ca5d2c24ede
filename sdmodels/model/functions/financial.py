"""Net present value and depreciation.

References
----------
Vensim's manual: NPV, NPVE and DEPRECIATE STRAIGHTLINE.
"""

from sdmodels.model.functions.builder import Builder
from sdmodels.model.functions.delays import caution_if_time_step_changes, past_value, whole_steps
from sdmodels.model.functions.registry import function
from sdmodels.model.functions.stocks import integ
from sdmodels.model.graph import Node, Value


def _present_value(
    builder: Builder, stream: Node, discount_rate: Node, initial: Node, first_discount: Value
) -> Node:
    """INTEG(stream × D, initial) + stream × dt × D, where the second term is the current step's payment.

    The discount factor D is a stock, with dD/dt = -D r / (1 + r dt) for the discount rate r. Under Euler
    integration, that gives D(n + 1) = D(n) / (1 + r dt).
    """
    discount, state = builder.state("stock", first_discount)
    state.change = -discount * discount_rate / (1 + discount_rate * builder.dt)
    earlier_payments = integ(builder, stream * discount, initial)
    return earlier_payments + stream * builder.dt * discount


@function("NPV", "a 1/t a*t b -> a*t*b")
def npv(builder: Builder, stream: Node, discount_rate: Node, initial: Node, factor: Node) -> Node:
    """The net present value times `factor`, with payments at the start of each step: D(0) = 1."""
    return _present_value(builder, stream, discount_rate, initial, first_discount=1) * factor


@function("NPVE", "a 1/t a*t b -> a*t*b")
def npve(builder: Builder, stream: Node, discount_rate: Node, initial: Node, factor: Node) -> Node:
    """The net present value times `factor`, with payments at the end of each step: D(0) = 1 / (1 + r dt)."""
    first_discount = 1 / (1 + discount_rate * builder.dt)
    return _present_value(builder, stream, discount_rate, initial, first_discount) * factor


@function("DEPRECIATE STRAIGHTLINE", "a t ? a -> a", may_caution=True)
def depreciate_straightline(
    builder: Builder, stream: Node, depreciation_time: Node, fiscal_period: Node, initial: Node
) -> Node:
    """The mean of the stream over the last k steps: (stream(n - k + 1) + ... + stream(n)) / k.

    k is the first value of the depreciation time, in whole steps. Before the run, the stream was `initial`.
    """
    stream = builder.supported(
        stream,
        whole_steps(builder, fiscal_period) <= 1,
        "DEPRECIATE STRAIGHTLINE with a fiscal period longer than TIME STEP is not supported",
    )
    caution_if_time_step_changes(builder)
    steps = builder.initial(whole_steps(builder, builder.frozen(depreciation_time, "its depreciation time")))
    earlier_sum, state = builder.state("discrete", initial * (steps - 1))
    window_sum = earlier_sum + stream
    state.change = window_sum - past_value(builder, stream, steps - 1, builder.initial(initial))
    return builder.held(window_sum / steps)
