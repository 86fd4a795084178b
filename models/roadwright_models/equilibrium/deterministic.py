"""Wardrop's equilibrium: no driver has a cheaper route than the one taken.

Each pass balances flow between the routes that are known, then searches for cheaper ones, which
also measures the gap. docs/equilibrium.md describes the method.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roadwright_models.arrays import Bools, Floats
from roadwright_models.equilibrium.balance import balance
from roadwright_models.equilibrium.choices import Choices, Pooling, differences, pool, spread
from roadwright_models.equilibrium.delay import Curves
from roadwright_models.equilibrium.interface import Flows, Partials
from roadwright_models.equilibrium.pieces import collect, totals
from roadwright_models.equilibrium.route_set import (
    RouteSet,
    cost_to_beat,
    excess_cost,
    load,
    no_routes,
    renew,
)
from roadwright_models.equilibrium.router import Cheapest, Router
from roadwright_models.equilibrium.routes import Routes
from roadwright_models.equilibrium.sensitivity import response
from roadwright_models.equilibrium.swaps import Swaps, list_swaps
from roadwright_models.network import Demand, Network
from roadwright_models.supply import Gradient, Supply

_MOST_PASSES = 1000
_PATIENCE = 25
"""Passes without a tenth off the gap, after which a solve gives up."""
_SPARE_MARGIN = 1e-3
"""An unused route is kept while it is at most this much dearer, as it may soon be wanted."""
_REDUCTION = 0.02
"""The share of its excess cost that balancing leaves, while new routes may yet undo its work."""
_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Assignment:
    """Trips on routes, and the choices they make. Never changed once made."""

    routes: RouteSet
    choices: Choices
    pooling: Pooling


@dataclass(frozen=True, eq=False)
class State:
    """What `Flows.state` holds."""

    curves: Curves
    assignment: Assignment
    usable: Bools
    least_total: float
    """What all trips would pay on their cheapest routes, before the demand multiplier."""
    passes: int

    @cached_property
    def swaps(self) -> Swaps:
        """The swaps between routes in use."""
        flow = self.assignment.pooling.flow
        return list_swaps(self.assignment.choices, flow, np.zeros(len(flow)), len(self.usable))


class Deterministic:
    """The native solver. It keeps no state, and its results do not depend on `threads`."""

    def __init__(self, network: Network, demand: Demand, threads: int = 1) -> None:
        self.network, self.demand = network, demand
        self.router = Router(network, demand, threads)
        self._pce = np.array([[traffic.pce] for traffic in demand], dtype=np.float64)
        self._per_money = np.array([[1 / traffic.value_of_time] for traffic in demand])
        no_toll = np.zeros(network.arcs)
        self._untolled = self.router.barred + [c.fixed_cost(network, no_toll) for c in demand]
        self._volume = self.router.trips * np.repeat(self._pce, np.diff(self.router.first_pair))
        self._all_volume = float(self._volume.sum()) or 1.0
        random = np.random.default_rng(0)
        self._fingerprint = random.integers(-(2**63), 2**63, self.router.leaves, dtype=np.int64)

    def solve(
        self, supply: Supply, *, gap: float, multiplier: float = 1.0, start: Flows | None = None
    ) -> Flows:
        """Return the equilibrium, from `start` if given, whatever supply and multiplier that had.

        Raises `NoRouteError` if the supply cuts some trips off.
        """
        return self.solve_curves(Curves(supply), gap=gap, multiplier=multiplier, start=start)

    def solve_curves(
        self, curves: Curves, *, gap: float, multiplier: float = 1.0, start: Flows | None = None
    ) -> Flows:
        """Solve under these curves. `Flows.time` is the real time even if they are marginal."""
        supply = curves.supply
        usable = supply.open & (supply.capacity > 0)
        fixed = np.where(usable, self._untolled + self._per_money * supply.toll, np.inf)
        before = start.state if start is not None and isinstance(start.state, State) else None
        routes, total = no_routes(len(self._volume)), 0.0
        assignment, flow = None, np.zeros(self.network.arcs)
        if start is not None and before is not None:
            routes, total = before.assignment.routes, before.least_total
            flow = multiplier * self._load(routes).sum(axis=0)
            if not (before.usable & ~usable).any():
                assignment = before.assignment

        record, record_pass = np.inf, 0
        for passes in range(1, _MOST_PASSES + 1):
            if assignment is not None:
                enough = 0.25 * gap * total * multiplier
                assignment = _balanced(assignment, curves, fixed, flow, multiplier, enough)
                routes = assignment.routes
                class_flow = multiplier * self._load(routes)
                flow = class_flow.sum(axis=0)
            time = curves.time(flow)
            price, cheapest = self._search(routes, fixed + time, total)
            excess, total = excess_cost(routes, price, cheapest.least, self._volume)
            if not total < np.inf:
                self.router.require_routes(cheapest.least)
            if assignment is not None:
                reached = excess / (total + excess) if excess else 0.0
                if reached < 0.9 * record:
                    record, record_pass = reached, passes
                if reached <= gap or passes >= min(record_pass + _PATIENCE, _MOST_PASSES):
                    break
            routes = self._renewed(routes, price, cheapest)
            if assignment is None:
                flow = multiplier * self._load(routes).sum(axis=0)
            assignment = self._pooled(routes)

        assert assignment is not None
        return Flows(
            supply=supply,
            multiplier=multiplier,
            flow=flow,
            class_flow=class_flow / self._pce,
            time=replace(curves, marginal=False).time(flow) if curves.marginal else time,
            queue_delay=curves.queue_delay(flow),
            relative_gap=reached,
            converged=reached <= gap,
            state=State(curves, assignment, usable, total, passes),
        )

    def adjoint(self, flows: Flows, partials: Partials) -> Gradient:
        """Return the total derivative of a function of the results, drivers' rerouting included."""
        curves = _state(flows).curves
        if curves.marginal:
            raise ValueError("A system optimum has no adjoint: its partial derivatives are total.")
        time = curves.partials(flows.flow)
        by_queue = time.queue_slope * partials.queue_delay
        by_flow = partials.flow + time.slope * partials.time + by_queue
        by_class = self.response(flows, by_flow, time.slope)
        rerouted = by_class.sum(axis=0)
        by_time = partials.time - rerouted
        by_demand = float(((by_flow - time.slope * rerouted) * flows.flow).sum())
        return Gradient(
            capacity=by_time * time.capacity - by_queue,
            green=by_time * time.green,
            toll=-(self._per_money * by_class).sum(axis=0),
            cycle=float((by_time * time.cycle).sum()),
            multiplier=by_demand / flows.multiplier if flows.multiplier else 0.0,
        )

    def response(
        self,
        flows: Flows,
        by_flow: Floats,
        slope: Floats,
        transposed: Callable[[Floats], Floats] | None = None,
    ) -> Floats:
        """Return how fast a result falls, through rerouting, as each class's arc costs rise.

        `by_flow` is the result's derivative by arc flows. The Jacobian J of times by flows has the
        diagonal `slope`; if it has more, `transposed(x)` returns J' x.
        """
        return response(_state(flows).swaps, len(self.demand), by_flow, slope, transposed)

    def routes(self, flows: Flows) -> Routes:
        """Return the routes in use."""
        return self.router.spelled_out(_state(flows).assignment.routes, flows.multiplier)

    def _load(self, routes: RouteSet) -> Floats:
        return load(routes, self._volume, self.router.leaves).reshape(self._untolled.shape)

    def _search(self, routes: RouteSet, cost: Floats, total: float) -> tuple[Floats, Cheapest]:
        """Price the pieces, and look for routes cheaper than those known."""
        price = totals(routes.joins, cost.ravel())
        nudge = 4e-15 * total / self._all_volume if total else None
        to_beat = cost_to_beat(routes, price)
        return price, self.router.cheapest(cost, to_beat, len(routes.joins), nudge)

    def _renewed(self, routes: RouteSet, price: Floats, cheapest: Cheapest) -> RouteSet:
        first, piece, share = renew(routes, price, cheapest.least, cheapest.found, _SPARE_MARGIN)
        joins = np.concatenate([routes.joins, *cheapest.joins])
        kept = collect(joins, self.router.leaves, piece)
        return RouteSet(joins[:kept].copy(), first, piece, share)

    def _pooled(self, routes: RouteSet) -> Assignment:
        fingerprint = totals(routes.joins, self._fingerprint)
        route, option, flow, first_option, example = pool(routes, fingerprint, self._volume)
        options = differences(routes.joins, first_option, example, *self._untolled.shape)
        return Assignment(routes, Choices(first_option, *options), Pooling(route, option, flow))


def _balanced(
    assignment: Assignment,
    curves: Curves,
    fixed: Floats,
    flow: Floats,
    multiplier: float,
    enough: float,
) -> Assignment:
    """Balance the choices, given the arc flows that they make now."""
    routes, choices, pooling = assignment.routes, assignment.choices, assignment.pooling
    if multiplier == 0 or not len(pooling.flow):
        return assignment
    option_flow, share = multiplier * pooling.flow, routes.share.copy()
    balance(choices, option_flow, flow, curves.table, fixed, enough, _REDUCTION, _ROUNDS)
    spread(choices.first_option, option_flow, pooling.route, pooling.option, share)
    return Assignment(
        RouteSet(routes.joins, routes.first, routes.piece, share),
        choices,
        Pooling(pooling.route, pooling.option, option_flow / multiplier),
    )


def _state(flows: Flows) -> State:
    if not isinstance(flows.state, State):
        raise TypeError("These flows did not come from the deterministic solver.")
    return flows.state
