"""Vector and matrix functions.

References
----------
Vensim's manual: SUM, PROD, VMIN, VMAX, VECTOR SELECT, VECTOR ELM MAP, VECTOR REORDER, VECTOR SORT ORDER,
VECTOR RANK and INVERT MATRIX.
"""

from collections.abc import Iterator

from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.model.functions.builder import LARGEST_NUMBER, Array, Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node
from sdmodels.model.syntax import NOT_AVAILABLE

# A pivot below this share of the largest entry in its column is round-off, so the matrix is singular.
_SINGULAR_PIVOT = 1e-14


def _reduced(builder: Builder, op: str, vector: Node) -> Node:
    return builder.graph.fold(op, vector.args)


function("SUM", "a -> a", "v")(lambda builder, vector: builder.once(_reduced, "add", vector))
function("PROD", "? -> ?", "v")(lambda builder, vector: builder.once(_reduced, "mul", vector))
function("VMIN", "a -> a", "v")(lambda builder, vector: builder.once(_reduced, "min", vector))
function("VMAX", "a -> a", "v")(lambda builder, vector: builder.once(_reduced, "max", vector))


@function("VECTOR SELECT", "? ? ? 1 1 -> ?", "vv")
def vector_select(
    builder: Builder, selection: Node, values: Node, missing: Node, action: Node, error_action: Node
) -> Node:
    """Combine the values whose weight in `selection` is not 0. If there are none, the result is `missing`.

    Actions 0 to 4 give the sum, product, minimum, maximum and mean of weight × value. Action 5 gives the
    product of value ^ weight. Actions 6 to 10 are 0 to 4 without the weights. The run fails if no element
    is selected under error action 1, if several are under 2, and in both cases under 3.
    """
    return builder.once(_vector_select, selection, values, missing, action, error_action)


def _vector_select(
    builder: Builder, selection: Node, values: Node, missing: Node, action: Node, error_action: Node
) -> Node:
    weights = selection.args
    pairs = list(zip(weights, values.args, strict=True))
    count = builder.graph.fold("add", [~weight.equals(0) for weight in weights])

    def over_selected(op: str, neutral: float, terms: list[Node]) -> Node:
        selected = [weight.choose(term, neutral) for weight, term in zip(weights, terms, strict=True)]
        return builder.graph.fold(op, selected)

    terms = [(action < 5).choose(weight * value, value) for weight, value in pairs]
    total = over_selected("add", 0, terms)
    product = over_selected("mul", 1, terms)
    minimum = over_selected("min", LARGEST_NUMBER, terms)
    maximum = over_selected("max", -LARGEST_NUMBER, terms)
    mean = total / count
    # Action 5 raises each value to its weight. The manual has it the other way; Vensim's output does not.
    result = over_selected("mul", 1, [value.apply("pow", weight) for weight, value in pairs])
    for code, candidate in enumerate((total, product, minimum, maximum, mean)):
        result = (action.equals(code) | action.equals(code + 6)).choose(candidate, result)

    is_known_action = (action >= 0) & (action <= 10) & action.equals(action.apply("floor"))
    result = count.choose(result, missing)
    result = result.provided(is_known_action, "gives VECTOR SELECT an action that is not 0 to 10")
    has_enough = (count > 0) | ~(error_action.equals(1) | error_action.equals(3))
    result = result.provided(has_enough, "selects no element")
    return result.provided((count < 2) | (error_action < 2), "selects more than one element")


@function("VECTOR ELM MAP", "a 1 -> a", "a", may_caution=True)
def vector_elm_map(builder: Builder, array: Array, offset: Node) -> Node:
    """The element that is stored `offset` places after the one named, or :NA: outside the array."""
    index = offset.apply("trunc") + array.position
    is_inside = (index >= 0) & (index < len(array.items))
    text = "gives VECTOR ELM MAP an offset of {figure}, which is outside the array. The result is :NA:."
    builder.caution(~is_inside, text, offset)
    return is_inside.choose(index.apply("pick", array.vector), NOT_AVAILABLE)


@function("VECTOR REORDER", "a 1 -> a", "wr", filled_ranges=1)
def vector_reorder(_: Builder, values: Array, order: Array) -> Node:
    """result[i] = values[order[i]], with positions counted from 0."""
    index = order.items[order.position]
    is_inside = (index >= 0) & (index < len(values.items))
    element = index.apply("pick", values.vector)
    return element.provided(is_inside, "gives VECTOR REORDER a position outside the vector")


def _sorting_network(size: int) -> Iterator[tuple[int, int]]:
    """The pairs of positions to compare and exchange, by Batcher's odd-even merge sort.

    The pairs do not depend on the values, so the sort is a fixed graph of about size × log2(size)² / 4 steps.

    References
    ----------
    Batcher, "Sorting networks and their applications", AFIPS Spring Joint Computer Conference, 1968.
    """
    width = 1  # of the sorted runs that are being merged
    while width < size:
        gap = width
        while gap:
            for start in range(gap % width, size - gap, 2 * gap):
                for low in range(start, min(start + gap, size - gap)):
                    if low // (2 * width) == (low + gap) // (2 * width):
                        yield low, low + gap
            gap //= 2
        width *= 2


def argsort(builder: Builder, vector: Node) -> Node:
    """The positions of the elements from the smallest up. Ties keep their order."""
    values = list(vector.args)
    if len(values) > limits.SORTED_ELEMENTS:
        raise InputError(
            f"a vector to sort or rank has more than {limits.SORTED_ELEMENTS:,} elements. Use fewer."
        )
    order = [builder.graph.node(position) for position in range(len(values))]
    for i, j in _sorting_network(len(values)):
        swap = (values[j] < values[i]) | (values[j].equals(values[i]) & (order[j] < order[i]))
        for items in (values, order):
            lower = swap.choose(items[j], items[i])
            upper = swap.choose(items[i], items[j])
            items[i] = lower
            items[j] = upper
    return builder.graph.make("vector", *order)


def _whole_vector(values: Array) -> Node:
    """The vector to sort or rank. Vensim's manual says that a subrange will not work."""
    if values.result_count != len(values.items):
        raise InputError(
            f"the vector to sort or rank has {len(values.items)} elements, but the last range on the left "
            f"has {values.result_count}. Use the whole range, or copy the subrange to an array of its own."
        )
    return values.vector


@function("VECTOR SORT ORDER", "? 1 -> 1", "w", filled_ranges=1)
def vector_sort_order(builder: Builder, values: Array, direction: Node) -> Node:
    """The positions of the elements, from 0: in ascending order if direction > 0, and else descending."""
    order = builder.once(argsort, _whole_vector(values)).args
    return (direction > 0).choose(order[values.position], order[-1 - values.position])


@function("VECTOR RANK", "? 1 -> 1", "w", filled_ranges=1)
def vector_rank(builder: Builder, values: Array, direction: Node) -> Node:
    """The rank of each element. Rank 1 is the smallest if direction > 0, and otherwise the largest."""
    order = builder.once(argsort, _whole_vector(values))
    # Sorting a permutation inverts it, which gives each element's place in the order.
    count_below = builder.once(argsort, order).args[values.position]
    return (direction > 0).choose(count_below + 1, len(values.items) - count_below)


@function("INVERT MATRIX", "a 1 -> 1/a", "m", filled_ranges=2)
def invert_matrix(builder: Builder, matrix: Array, size: Node) -> Node:
    """The inverse of a square matrix with `size` rows. The run fails if the matrix is singular."""
    row_count = matrix.columns
    is_square = len(matrix.items) == matrix.result_count == row_count**2
    if not is_square or row_count > limits.MATRIX_ROWS:
        raise InputError(
            f"INVERT MATRIX needs a square matrix of at most {limits.MATRIX_ROWS} rows, "
            "with the same size as the result. Copy a part of a matrix to an array of its own."
        )
    row, column = divmod(matrix.position, row_count)
    element = builder.once(_inverse, matrix.vector, row_count)[row][column]
    return element.provided(size.equals(row_count), f"gives INVERT MATRIX a size other than {row_count}")


def _inverse(builder: Builder, vector: Node, size: int) -> list[list[Node]]:
    """Gauss-Jordan elimination with partial pivoting, which reduces [A | I] to [I | inverse of A].

    References
    ----------
    Press, Teukolsky, Vetterling and Flannery, Numerical Recipes, section 2.1 (Gauss-Jordan Elimination).
    """
    rows = []
    for i in range(size):
        identity_row = [builder.graph.node(i == j) for j in range(size)]
        rows.append([*vector.args[i * size : (i + 1) * size], *identity_row])
    column_scales = [builder.graph.fold("max", [abs(row[k]) for row in rows]) for k in range(size)]
    for k in range(size):
        _raise_largest_pivot(rows, k)
        is_regular = abs(rows[k][k]) > _SINGULAR_PIVOT * column_scales[k]
        pivot = rows[k][k].provided(is_regular, "inverts a singular matrix")
        rows[k] = [entry / pivot for entry in rows[k]]
        for i in range(size):
            if i != k:
                factor = rows[i][k]
                pairs = zip(rows[i], rows[k], strict=True)
                rows[i] = [entry - factor * pivot_entry for entry, pivot_entry in pairs]
    return [row[size:] for row in rows]


def _raise_largest_pivot(rows: list[list[Node]], k: int) -> None:
    """Exchange rows so that row k has the largest entry of column k, among the rows from k down."""
    for i in range(k + 1, len(rows)):
        swap = abs(rows[i][k]) > abs(rows[k][k])
        pairs = list(zip(rows[k], rows[i], strict=True))
        rows[k] = [swap.choose(lower, upper) for upper, lower in pairs]
        rows[i] = [swap.choose(upper, lower) for upper, lower in pairs]
