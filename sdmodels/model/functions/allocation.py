"""Allocation of a scarce resource among claimants, at a market-clearing price.

Each claimant has a priority profile: a curve of quantity against price, with a type, a priority and a width.
With F the cumulative distribution function of the profile's type,

    demand(price) = quantity × F((priority - price) / width)
    supply(price) = quantity × F((price - priority) / width)

The market clears at the lowest price at which total demand does not exceed total supply.

References
----------
Vensim's manual: Allocation Overview, ALLOCATE AVAILABLE, ALLOCATE BY PRIORITY, FIND MARKET PRICE,
DEMAND AT PRICE and SUPPLY AT PRICE.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sdmodels.errors import InputError
from sdmodels.model.functions.builder import Array, Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node, Value

# The types of priority profile, as Vensim numbers them.
FIXED, RECTANGULAR, TRIANGULAR, NORMAL, EXPONENTIAL = range(5)
# How many widths from its priority the search for a price follows each type. Beyond that, F is 0 or 1 to
# within round-off.
_SEARCH_WIDTHS = {FIXED: 0.5, RECTANGULAR: 0.5, TRIANGULAR: 0.5, NORMAL: 9, EXPONENTIAL: 40}


class PriorityProfile(NamedTuple):
    """One claimant's curve. Vensim reads the type at every step; `kind` is a literal if it is constant."""

    quantity: Node
    kind: Node
    priority: Node
    width: Node

    def supplied(self, price: Node) -> Node:
        return self._quantity_at((price - self.priority) / self.width)

    def demanded(self, price: Node) -> Node:
        return self._quantity_at((self.priority - price) / self.width)

    @property
    def search_radius(self) -> Node:
        """How far from the priority the price still changes the quantity."""
        return self._by_kind(lambda kind: _SEARCH_WIDTHS[kind] * self.width)

    def _quantity_at(self, z: Node) -> Node:
        return self._by_kind(lambda kind: self.quantity * _cdf(kind, z))

    def _by_kind(self, value_for: Callable[[int], Node]) -> Node:
        if self.kind.literal is not None:
            return value_for(int(self.kind.literal))
        result = value_for(FIXED)
        for kind in (RECTANGULAR, TRIANGULAR, NORMAL, EXPONENTIAL):
            result = self.kind.equals(kind).choose(value_for(kind), result)
        return result


def _cdf(kind: int, z: Node) -> Value:
    """F(z): the share of its quantity that a profile gives at z widths beyond its priority."""
    if kind == FIXED:
        return 1
    if kind == RECTANGULAR:
        return (z + 0.5).at_least(0).at_most(1)
    tail = _upper_tail(kind, abs(z))
    return (z < 0).choose(tail, 1 - tail)


def _upper_tail(kind: int, z: Node) -> Node:
    """1 - F(z) for z >= 0, of a symmetric triangular, two-sided exponential or normal profile."""
    if kind == TRIANGULAR:
        distance_to_end = (0.5 - z).at_least(0)
        return 2 * distance_to_end * distance_to_end
    if kind == EXPONENTIAL:
        return 0.5 * (-z).apply("exp")
    return _normal_upper_tail(z)


def _normal_upper_tail(z: Node) -> Node:
    """density(z) (a1 t + a2 t² + a3 t³), with t = 1 / (1 + p z), which is good to about 1e-5.

    Vensim's output follows this approximation, not the exact normal curve.

    References
    ----------
    Abramowitz and Stegun, Handbook of Mathematical Functions, formula 26.2.16.
    """
    t = 1 / (1 + 0.33267 * z)
    density = (-z * z / 2).apply("exp") / math.sqrt(2 * math.pi)
    return density * t * (0.4361836 + t * (-0.1201676 + t * 0.9372980))


def _profile(builder: Builder, quantity: Node, row: Sequence[Node]) -> PriorityProfile:
    """A checked profile, from a row that starts with its type, priority and width."""
    constant_kind = builder.constant(row[0])
    if len(row) < 3:
        raise InputError("a priority profile needs a type, a priority and a width.")
    kind, priority, width = row[:3]
    if constant_kind is None:
        is_supported = builder.graph.fold("or", [kind.equals(code) for code in _SEARCH_WIDTHS])
        kind = kind.provided(is_supported, "has a priority profile whose type is not 0 to 4")
    elif constant_kind in _SEARCH_WIDTHS:
        kind = builder.graph.node(constant_kind)
    else:
        raise InputError(
            "priority profiles of types 0 to 4, with a priority and a width, are supported; "
            f"not {constant_kind:g}."
        )
    quantity = quantity.provided(quantity >= 0, "allocates a negative quantity")
    width = width.provided(width > 0, "has a priority profile whose width is not above zero")
    width = kind.equals(FIXED).choose(1, width)  # a fixed quantity has no width to check
    return PriorityProfile(quantity=quantity, kind=kind, priority=priority, width=width)


def _profiles(builder: Builder, quantities: Node, rows: Node, columns: int) -> list[PriorityProfile]:
    if len(rows.args) != len(quantities.args) * columns:
        raise InputError("each quantity to allocate needs one priority profile.")
    return [
        _profile(builder, quantity, rows.args[i * columns : (i + 1) * columns])
        for i, quantity in enumerate(quantities.args)
    ]


def _clearing_price(builder: Builder, demand: list[PriorityProfile], supply: list[PriorityProfile]) -> Node:
    """The lowest price at which total demand does not exceed total supply, by bisection."""
    profiles = demand + supply
    low = builder.graph.fold("min", [profile.priority - profile.search_radius for profile in profiles])
    high = builder.graph.fold("max", [profile.priority + profile.search_radius for profile in profiles])

    def has_shortage(price: Node) -> Node:
        supplied = builder.graph.fold("add", [profile.supplied(price) for profile in supply])
        demanded = builder.graph.fold("add", [profile.demanded(price) for profile in demand])
        return demanded > supplied

    return builder.solve(low, high, has_shortage)


def _allocations(builder: Builder, demand: list[PriorityProfile], available: Node) -> list[Node]:
    """What each claimant gets: its whole request if there is enough, or its demand at the clearing price.

    If all the profiles are fixed quantities, a shortage is shared in proportion to the requests.
    """
    available = available.provided(available >= 0, "allocates a negative supply")
    requested = builder.graph.fold("add", [profile.quantity for profile in demand])
    is_fixed = [profile.kind.equals(FIXED) for profile in demand]
    all_fixed = builder.graph.fold("and", is_fixed)
    available = builder.supported(
        available,
        all_fixed | ~builder.graph.fold("or", is_fixed),
        "ALLOCATE AVAILABLE with fixed quantities (type 0) beside other profiles is not supported",
    )
    fixed_supply = demand[0]._replace(quantity=available, kind=builder.graph.node(FIXED))
    price = _clearing_price(builder, demand, [fixed_supply])
    rations = []
    for profile in demand:
        in_proportion = profile.quantity * available / requested
        at_price = (available > 0).choose(profile.demanded(price), 0)
        rations.append(all_fixed.choose(in_proportion, at_price))
    has_enough = available >= requested
    pairs = zip(demand, rations, strict=True)
    return [has_enough.choose(profile.quantity, ration) for profile, ration in pairs]


def _by_profile(builder: Builder, requests: Node, rows: Node, columns: int, available: Node) -> list[Node]:
    return _allocations(builder, _profiles(builder, requests, rows, columns), available)


def _by_priority(
    builder: Builder, requests: Node, priorities: Node, width: Node, available: Node
) -> list[Node]:
    if len(requests.args) != len(priorities.args):
        raise InputError("ALLOCATE BY PRIORITY needs one priority for each request.")
    kind = builder.graph.node(RECTANGULAR)
    pairs = zip(requests.args, priorities.args, strict=True)
    demand = [_profile(builder, request, (kind, priority, width)) for request, priority in pairs]
    return _allocations(builder, demand, available)


@function("ALLOCATE AVAILABLE", "a ? a -> a", "rm", filled_ranges=1)
def allocate_available(builder: Builder, requests: Array, profiles: Array, available: Node) -> Node:
    """Each claimant's part of what is available, by its priority profile."""
    allocations = builder.once(_by_profile, requests.vector, profiles.vector, profiles.columns, available)
    return allocations[requests.position]


@function("ALLOCATE BY PRIORITY", "a b 1 b a -> a", "rr", filled_ranges=1)
def allocate_by_priority(
    builder: Builder, requests: Array, priorities: Array, size: Node, width: Node, supply: Node
) -> Node:
    """ALLOCATE AVAILABLE with rectangular profiles that all have one width."""
    allocations = builder.once(_by_priority, requests.vector, priorities.vector, width, supply)
    return allocations[requests.position].provided(
        size.equals(len(requests.items)), "gives ALLOCATE BY PRIORITY a size other than its range's"
    )


@function("FIND MARKET PRICE", "a ? a ? -> ?", "wmwm")
def find_market_price(
    builder: Builder, demands: Array, demand_profiles: Array, supplies: Array, supply_profiles: Array
) -> Node:
    """The price at which total demand equals total supply."""
    demand = _profiles(builder, demands.vector, demand_profiles.vector, demand_profiles.columns)
    supply = _profiles(builder, supplies.vector, supply_profiles.vector, supply_profiles.columns)
    return _clearing_price(builder, demand, supply)


@function("DEMAND AT PRICE", "a ? ? -> a", "rm", filled_ranges=1)
def demand_at_price(builder: Builder, quantities: Array, profiles: Array, price: Node) -> Node:
    """quantity × F((priority - price) / width), for each claimant."""
    demand = builder.once(_profiles, quantities.vector, profiles.vector, profiles.columns)
    return demand[quantities.position].demanded(price)


@function("SUPPLY AT PRICE", "a ? ? -> a", "rm", filled_ranges=1)
def supply_at_price(builder: Builder, quantities: Array, profiles: Array, price: Node) -> Node:
    """quantity × F((price - priority) / width), for each supplier."""
    supply = builder.once(_profiles, quantities.vector, profiles.vector, profiles.columns)
    return supply[quantities.position].supplied(price)
