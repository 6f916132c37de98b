"""LTL missions: a search on the region net, paths phase by phase, and the formula's own waits.

The cost is the distance from cell centre to cell centre of the prefix, plus that of the cycle times
its weight. See docs/ltl.md.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mrplan_ros.deadline import Deadline
from mrplan_ros.errors import ScenarioError
from mrplan_ros.logic.buchi import TooLarge
from mrplan_ros.logic.specification import Specification
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.missions.ltl.conflict import Prover
from mrplan_ros.missions.ltl.crossings import formula_waits
from mrplan_ros.missions.ltl.driving import Blocked, Driver
from mrplan_ros.missions.ltl.goals import FormulaGoal, Goals
from mrplan_ros.missions.ltl.legs import itineraries
from mrplan_ros.missions.ltl.narration import narrate
from mrplan_ros.missions.ltl.product import Exhausted, Product
from mrplan_ros.missions.ltl.region_net import Lessons, RegionNet
from mrplan_ros.missions.ltl.room import Capacities, unseen_by_grid
from mrplan_ros.missions.ltl.search import Capacity, Lasso, LassoSearch
from mrplan_ros.missions.ltl.situation import LtlSituation
from mrplan_ros.missions.mission_planner import TIMING_SHARE, MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.traffic.coordinate import Traffic

# How many times the cycle of a mission without `laps` counts, beside its prefix.
ENDLESS_WEIGHT = 10
# In successors: until a proof is tried, until the search gives up, and to improve a plan.
_FIRST_EFFORT, _MOST_EFFORT, _IMPROVING_EFFORT = 20_000, 300_000, 4_000
# A time limit buys this much improving for each of its seconds, in at most a share of them.
_EFFORT_A_SECOND, _IMPROVING_SHARE = 20_000, 0.4
_OTHER_PLANS = 4
_PAPER_SECONDS = 300.0


class LtlPlanner(MissionPlanner):
    """Plans an `ltl` mission. Its plans have been through the traffic stage already."""

    time_share = TIMING_SHARE
    coordinates = True

    def __init__(self, model: Model, mission: Mission) -> None:
        if model.velocities is not None:
            problem = "needs robots with a max_speed: control laws cannot wait at a region's border"
            raise ScenarioError(problem, file=model.scenario.file, field="mission.ltl")
        self.model, self.mission = model, mission
        self.specification = Specification(model.workspace, mission)
        self._weight = mission.laps or ENDLESS_WEIGHT
        self._traffic = Traffic(model.workspace)

    def plan(self, request: PlanRequest) -> Plan:
        try:
            return self._plan(request, Deadline.after(request.time_limit))
        except TooLarge as error:
            return Plan("not_found", reason=f"the formula is too large: {error}")

    def _plan(self, request: PlanRequest, deadline: Deadline) -> Plan:
        began = time.perf_counter()
        situation = LtlSituation(self.model, self.specification, request, self.mission.laps)
        if early := situation.too_early:
            return _refusal(situation, early, "a robot is in one of the regions already")
        lessons = Lessons()
        refusal = None
        for _ in range(1 + _OTHER_PLANS):
            net = situation.net(lessons)
            capacity = Capacities(net).of
            found = self._search(situation, net, capacity, deadline, prove=refusal is None)
            if isinstance(found, Plan):
                return found if refusal is None else replace(found, reason=str(refusal))
            solved = time.perf_counter()
            try:
                plan = self._driven(situation, net, capacity, *found, deadline)
                seconds = {"solve": solved - began, "traffic": time.perf_counter() - solved}
                return replace(plan, seconds=seconds | plan.seconds)
            except NoRoom as cause:
                refusal = refusal or cause
                lessons, before = _learnt(lessons, cause, net, capacity, found[0]), lessons
                if lessons == before or deadline.passed:
                    break
        return Plan("not_found", reason=str(refusal))

    def _search(
        self,
        situation: LtlSituation,
        net: RegionNet,
        capacity: Capacity,
        deadline: Deadline,
        *,
        prove: bool,
    ) -> tuple[Lasso, dict[str, Any]] | Plan:
        """A lasso with its figures, or why there is none."""
        goals = situation.goals
        if self.mission.method == "paper":
            return self._by_product(net, goals, deadline)
        prover = Prover(self.specification, situation.usable, situation.starts, deadline)
        search = LassoSearch(net, Goals(self.specification, goals), self._weight, capacity)
        over = search.find(_FIRST_EFFORT, deadline)
        if search.lasso is None and prove:
            if conflict := prover.small_conflict(goals):
                return _refusal(situation, conflict)
            over = over or search.find(np.inf if deadline.finite else _MOST_EFFORT, deadline)
            if over and search.lasso is None and prover.refutes(goals, _MOST_EFFORT):
                return _refusal(situation, prover.narrowed(goals, _FIRST_EFFORT))
        if search.lasso is None:
            reason = "the search gave up before a plan was found; the mission may still be possible"
            if over:
                reason = "found no plan that leaves the robots room in the regions and between them"
                if unseen := unseen_by_grid(self.specification, self.specification.positive):
                    reason = f"{unseen} holds the centre of no cell; use a finer grid"
            return Plan("not_found", reason=reason, cut_short=deadline.passed)
        effort = _EFFORT_A_SECOND * deadline.left if deadline.finite else _IMPROVING_EFFORT
        search.improve(effort, deadline.share(_IMPROVING_SHARE))
        cost, bound = search.cost, min(search.bound, search.cost)
        if any(goal.recurs for goal in goals):
            # The search joins a cycle only at a border, which may cost it up to one more lap.
            bound *= self._weight / (self._weight + 1)
        gap = round(1 - bound / cost, 9) if cost else 0.0
        return search.lasso, {"cost": cost, "optimal": not gap, "bound": bound, "gap": gap}

    def _by_product(
        self, net: RegionNet, goals: Sequence[FormulaGoal], deadline: Deadline
    ) -> tuple[Lasso, dict[str, Any]] | Plan:
        product = Product(
            net, goals, deadline if deadline.finite else Deadline.after(_PAPER_SECONDS)
        )
        try:
            best = product.optimum(self._weight)
        except Exhausted:
            reason = f"gave up after {product.states:,} states of the product"
            return Plan("not_found", reason=reason, cut_short=True)
        if best is None:
            return Plan(
                "not_found", reason="the product has no accepting run; the default method says why"
            )
        figures = {"optimal": True, "bound": best.cost, "gap": 0.0, "states": product.states}
        return product.as_lasso(best), {"cost": best.cost, **figures}

    def _driven(
        self,
        situation: LtlSituation,
        net: RegionNet,
        capacity: Capacity,
        lasso: Lasso,
        figures: dict[str, Any],
        deadline: Deadline,
    ) -> Plan:
        """Raises NoRoom."""
        engine = Engine(interpret=True, time_limit=deadline.left if deadline.finite else None)
        prefix, cycle = itineraries(net, situation.goals, lasso, capacity)
        story = narrate(net, prefix, cycle)
        details = {key: value for key, value in figures.items() if key != "cost"}
        details |= {"steps": story, "text": "\n".join(story), "endless": bool(lasso.cycle)}
        details["prefix"] = net.travel(net.starts, lasso.prefix)
        if lasso.cycle:
            details["cycle"] = net.travel(cycle.ends, cycle.firings)
        routes = {name: situation.limits(net, robot) for robot, name in enumerate(net.robots)}
        plan = Plan(
            "ok", routes, figures["cost"], final=not lasso.cycle, coordinated=True, details=details
        )
        unseen = situation.on_borders(self.specification.positive)
        for strict in (False, True):
            first, again = (
                each.one_by_one() if strict else each.phases() for each in (prefix, cycle)
            )
            driver = Driver(
                engine, self._traffic, net, situation.request, situation.barred, strict=strict
            )
            try:
                driver.settle([*first, *again], situation.goals, unseen)
                driver.drive(first)
                repeated = driver.drive_lap(again)
                waits, across = formula_waits(
                    self.specification, situation.goals, driver.succession, repeated, unseen
                )
                plan = driver.succession.finished(engine, plan, waits, across, repeated)
                return replace(plan, seconds={"compile": engine.loading_seconds})
            except NoRoom:
                if strict or engine.expired:
                    raise
        raise AssertionError


def _learnt(
    lessons: Lessons, refusal: NoRoom, net: RegionNet, capacity: Capacity, lasso: Lasso
) -> Lessons:
    """With what the next plan is to do without."""
    if isinstance(refusal, Blocked):
        return lessons._replace(shut=(*lessons.shut, *list(pairwise(refusal.leg.zones))[-1:]))
    # A plan may have counted on a sliver, where no path stops and no pose shows a robot.
    zones, (shut, unseen) = [net.zones[entry] for entry in net.starts], lessons
    for robot, entry in lasso.prefix + lasso.cycle:
        left, zone, counts_for = zones[robot], net.zones[entry], net.counts_for[robot]
        gained = counts_for[zone] & ~counts_for[left] & net.specification.positive
        if gained and not capacity(zone):
            if gained & net.specification.negative:
                shut += ((left, zone),)
            else:
                unseen += ((zone, gained),)
        zones[robot] = zone
    return Lessons(shut, unseen)


def _refusal(situation: LtlSituation, conflict: Sequence[FormulaGoal], why: str = "") -> Plan:
    """For goals that the net cannot meet. That proves nothing if it has a robot misplaced."""
    clauses = list(dict.fromkeys(goal.conjunct.text for goal in conflict))
    quoted = " and ".join(f"'{clause}'" for clause in clauses)
    if doubt := situation.doubt_about(conflict):
        return Plan("not_found", reason=f"found no plan for {quoted}: {doubt}")
    hold = "hold" if len(clauses) == 1 else "hold together"
    reason = f"{quoted} cannot {hold}: {why or situation.circumstances}"
    return Plan("infeasible", reason=reason, details={"conflict": clauses})
