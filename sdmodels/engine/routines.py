"""The loops that do a batch of one costly operation.

Each takes `%block`, which holds columns of `%count` doubles: one for each argument, and one for the results.
`%table` and `%size` are the lookup table, vector or ring buffer that the operation reads. For a power,
`%table` is scratch space for one more column.
"""

from collections.abc import Callable

from sdmodels.engine import vector_math
from sdmodels.engine.binomial import binomial_quantile
from sdmodels.engine.ir import Code, bits
from sdmodels.engine.jit import Processor
from sdmodels.engine.symbols import PREFIX, SCIPY_FUNCTIONS

_PARAMETERS = "(ptr %block, i64 %count, ptr %table, i64 %size)"
_ELEMENTARY_FUNCTIONS = ("exp", "log", "pow")
# A browser computes so many of those at a time, in two registers, whatever the number of lanes.
_BROWSER_WIDTH = 4

# The published constants of SplitMix64. LLVM's integers are written with a sign, hence the 2^64.
_SPLITMIX_INCREMENT = 0x9E3779B97F4A7C15 - 2**64
_SPLITMIX_SHIFTS_AND_FACTORS = ((30, 0xBF58476D1CE4E5B9 - 2**64), (27, 0x94D049BB133111EB - 2**64))
_SPLITMIX_LAST_SHIFT = 31
# The sign and the exponent of a double take this many of its 64 bits.
_SIGN_AND_EXPONENT_BITS = 12
# Subtracting this from a double in [1, 2) gives a number that is neither 0 nor 1.
_JUST_BELOW_ONE = 1 - 2**-53


def batch_routine(name: str, arity: int, lanes: int, target: Processor, declarations: dict[str, None]) -> str:
    """The text of the function that does a batch of the operation `name`.

    Without a fused multiply-add, the C library's exp, log and power are as fast as our own. A browser's are
    not, and they differ from one browser to the next.
    """
    code = Code(1, declarations, target.has_fma)
    columns = []
    for position in range(arity + 1):
        columns.append(code.pointer("%block", code.integer("mul", "%count", position)))
    *arguments, results = columns
    if name in _ELEMENTARY_FUNCTIONS and target.is_browser:
        _narrowing_loops(code, name, arguments, results, lanes)
    elif name in _ELEMENTARY_FUNCTIONS and target.has_fma:
        code.resize(lanes)
        _vector_loop(code, name, arguments, results)
    elif name in _VECTOR_OPERATIONS:
        code.resize(lanes)
        index, end_loop = code.open_loop(0, "%count", lanes)
        values = [code.load(column, index) for column in arguments]
        code.store(_VECTOR_OPERATIONS[name](code, *values), results, index)
        code.write(end_loop)
    else:
        _scalar_loop(code, name, arguments, results, lanes)
    return code.function(f"internal void @batch.{name}{_PARAMETERS}")


def _scalar_loop(code: Code, name: str, arguments: list[str], results: str, lanes: int) -> None:
    index, end_loop = code.open_loop(0, "%count")
    values = [code.load(column, index) for column in arguments]
    lane = code.integer("and", index, lanes - 1)
    if name in _SCALAR_OPERATIONS:
        result = _SCALAR_OPERATIONS[name](code, values, lane, lanes)
    else:
        result = _call_library(code, name, values)
    code.store(result, results, index)
    code.write(end_loop)


def _narrowing_loops(code: Code, name: str, arguments: list[str], results: str, lanes: int) -> None:
    """exp, log or power in vectors that may be wider than a slot, and then in what is left over."""
    code.resize(_BROWSER_WIDTH)
    _vector_loop(code, name, arguments, results)
    if lanes < _BROWSER_WIDTH:
        first_left_over = code.integer("and", "%count", -_BROWSER_WIDTH)
        code.resize(lanes)
        _vector_loop(code, name, arguments, results, first_left_over)


def _vector_loop(code: Code, name: str, arguments: list[str], results: str, start: str | int = 0) -> None:
    """exp, log or power, a vector at a time. It leaves the code scalar."""
    sources = arguments
    if name == "pow":
        # x^y = exp(y·ln x). Two short loops overlap better than one long one, and need fewer registers.
        sources = [results, "%table"]
        _log_of_power_loop(code, arguments, sources, start)
    function = vector_math.log if name == "log" else vector_math.exp

    width = code.width
    index, end_loop = code.open_loop(start, "%count", width)
    result, accurate = function(code, *[code.load(source, index) for source in sources])
    code.store(result, results, index)

    # Only the inaccurate lanes are redone by the C library, so that no result depends on its neighbours.
    end_if_any_inaccurate = code.open_if(code.all(accurate), expected=False)
    packed_mask = code.value(f"bitcast {code.mask_type} {accurate} to i{width}")
    code.resize(1)
    accurate_bits = code.value(f"zext i{width} {packed_mask} to i64")
    lane, end_lanes = code.open_loop(0, width)
    lane_bit = code.integer("and", code.integer("lshr", accurate_bits, lane), 1)
    end_if_inaccurate = code.open_if(code.integer("icmp eq", lane_bit, 0))
    position = code.integer("add", index, lane)
    values = [code.load(column, position) for column in arguments]
    code.store(_call_library(code, name, values), results, position)
    code.write(end_if_inaccurate, end_lanes, end_if_any_inaccurate, end_loop)


def _log_of_power_loop(code: Code, arguments: list[str], targets: list[str], start: str | int) -> None:
    """Stores the high and the low part of y·ln x in the two target columns."""
    index, end_loop = code.open_loop(start, "%count", code.width)
    x = code.load(arguments[0], index)
    y = code.load(arguments[1], index)
    high, low = vector_math.log_of_power(code, x, y)
    code.store(high, targets[0], index)
    code.store(low, targets[1], index)
    code.write(end_loop)


def _call_library(code: Code, name: str, values: list[str]) -> str:
    """Calls a function of the C library or of SciPy."""
    arguments = [("double", value) for value in values]
    if name in SCIPY_FUNCTIONS:
        arguments.append(("i32", "0"))
    return code.call("double", PREFIX + name, *arguments)


def _safe_index(code: Code, value: str) -> str:
    """An index that lies within the table whatever the value, even on a branch that is not taken."""
    index = code.truncate(value)
    last_index = code.integer("sub", "%size", 1)
    return code.call("i64", "llvm.umin.i64", ("i64", index), ("i64", last_index))


def _fetch(code: Code, values: list[str], lane: str, lanes: int) -> str:
    """An entry of a table that all runs share."""
    return code.load("%table", _safe_index(code, values[0]))


def _pick(code: Code, values: list[str], lane: str, lanes: int) -> str:
    """An element of this run's own vector."""
    slot = _safe_index(code, values[0])
    return code.load("%table", code.lane_offset(slot, lane, lanes))


def _recall(code: Code, values: list[str], lane: str, lanes: int) -> str:
    """An entry of this run's ring buffer, whose length is a power of two."""
    position = code.truncate(values[0])
    slot = code.integer("and", position, code.integer("sub", "%size", 1))
    return code.load("%table", code.lane_offset(slot, lane, lanes))


def _search(code: Code, values: list[str], lane: str, lanes: int) -> str:
    """Binary search: the number of entries of the sorted table that lie below the argument."""
    code.write("br label %start", "start:", "br label %test", "test:")
    code.write(
        "%low = phi i64 [0, %start], [%newlow, %halve]",
        "%high = phi i64 [%size, %start], [%newhigh, %halve]",
    )
    unfinished = code.integer("icmp slt", "%low", "%high")
    code.write(f"br i1 {unfinished}, label %halve, label %found", "halve:")
    middle = code.integer("lshr", code.integer("add", "%low", "%high"), 1)
    is_below = code.compare("olt", code.load("%table", middle), values[0])
    after_middle = code.integer("add", middle, 1)
    code.write(f"%newlow = select i1 {is_below}, i64 {after_middle}, i64 %low")
    code.write(f"%newhigh = select i1 {is_below}, i64 %high, i64 {middle}", "br label %test", "found:")
    return code.value("sitofp i64 %low to double")


def _xor_shift(code: Code, value: str, shift: int) -> str:
    return code.integer("xor", value, code.integer("lshr", value, shift))


def _splitmix64(code: Code, value: str) -> str:
    """One step of the SplitMix64 generator, which scrambles 64 bits."""
    value = code.integer("add", value, _SPLITMIX_INCREMENT)
    for shift, factor in _SPLITMIX_SHIFTS_AND_FACTORS:
        value = code.integer("mul", _xor_shift(code, value, shift), factor)
    return _xor_shift(code, value, _SPLITMIX_LAST_SHIFT)


def _hash(code: Code, stream: str, counter: str) -> str:
    """A counter-based random number, strictly between 0 and 1, which depends on its two arguments alone.

    With S for a step of SplitMix64, its bits are S(S(S(first) xor second)). This composition is our own.

    References
    ----------
    Steele, Lea and Flood, Fast splittable pseudorandom number generators, OOPSLA 2014.
    """
    # Adding zero turns -0 into 0, so that equal numbers have equal bits.
    first = code.as_bits(code.add(stream, 0))
    second = code.as_bits(code.add(counter, 0))
    combined = code.integer("xor", _splitmix64(code, first), second)
    random_bits = _splitmix64(code, _splitmix64(code, combined))
    fraction_bits = code.integer("lshr", random_bits, _SIGN_AND_EXPONENT_BITS)
    from_one_to_two = code.from_bits(code.integer("or", fraction_bits, bits(1.0)))
    return code.sub(from_one_to_two, _JUST_BELOW_ONE)


# Each takes the code, the arguments' values, the lane of the run, and the number of lanes.
_SCALAR_OPERATIONS: dict[str, Callable[[Code, list[str], str, int], str]] = {
    "fetch": _fetch,
    "pick": _pick,
    "recall": _recall,
    "search": _search,
}
# Each takes the code and the arguments' values, and works on all the lanes at once.
_VECTOR_OPERATIONS: dict[str, Callable[..., str]] = {"hash": _hash, "binomial": binomial_quantile}
