"""Finds trajectories for a problem: prioritised SIPP, LaCAM for those it fails, and then LNS."""

import logging
import math
import random
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from mrplan_ros.geometry.polyline import flattened, say
from mrplan_ros.mapf import lacam, lns
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible, listed
from mrplan_ros.mapf.pebbles import Board
from mrplan_ros.mapf.pibt import pibt_steps
from mrplan_ros.mapf.priorities import first_order
from mrplan_ros.mapf.problem import Agent, Problem
from mrplan_ros.mapf.push_and_swap import NoPassing, overtakings
from mrplan_ros.mapf.schedule import schedule
from mrplan_ros.mapf.timetable import Timetable

log = logging.getLogger(__name__)

# Budgets are counts, so that an answer does not depend on the clock. These are for an effort of 1.
_ORDERS = 4
_NODES_A_SEARCH = 20_000
_BOARD_WORK = 3000
_IMPROVEMENT_WORK = 400_000
# Boards from coarse to the whole roadmap: the pitch, and whether it is kept round starts and stops.
_BOARDS = ((1.0, True), (0.7, True), (1.0, False), (0.0, False))
_SMALL_TEAM = 8
_FAR = 1e6


class Solver:
    """Keeps what it has learnt, so that it can be called again with more effort."""

    def __init__(self, engine: Engine, problem: Problem, seed: int = 0) -> None:
        self._engine, self._problem = engine, problem
        self._rng = random.Random(seed)
        self._timetable = Timetable(engine, problem)
        agents = self._timetable.agents
        self._order = first_order(agents, problem.spacing)
        self._failures = [0] * len(agents)
        self._most_stuck = 2 + len(agents) // 10
        """With more, it is too dense for taking turns."""
        self._hopeless: set[tuple[float, bool]] = set()

    @property
    def stuck(self) -> list[str]:
        """The robots that found no way, the worst first."""
        ranked = sorted(range(len(self._failures)), key=lambda robot: -self._failures[robot])
        return [self._timetable.agents[robot].name for robot in ranked if self._failures[robot]]

    def first_plan(self, effort: int, *, in_turn_only: bool = False) -> Timetable:
        """Raises GaveUp, or Impossible if the roadmap has no plan.

        `in_turn_only` spares a large team LaCAM, whose plans are much longer.
        """
        timetable = self._timetable
        timetable.most = _NODES_A_SEARCH * min(effort, 16)
        for attempt in range(_ORDERS + effort // 4):
            if not (stuck := self._in_turn([])):
                return timetable
            if attempt == 0 and effort == 1:
                self._assign_goals_without_passing()
            if (dense := len(stuck) > self._most_stuck) and attempt >= effort - 1:
                break
        # LaCAM knows no time, so it cannot plan round robots that move.
        if not self._problem.committed and not (in_turn_only and len(self._order) > _SMALL_TEAM):
            everyone = list(range(len(self._failures)))
            group = [robot for robot in everyone if dense or self._failures[robot]]
            while True:
                group = sorted(self._problem.with_partners(group))
                if len(everyone) <= _SMALL_TEAM or 3 * len(group) > len(everyone):
                    group = everyone
                if not self._together(group, effort):
                    break
                if not (left_over := self._in_turn(group)):
                    return timetable
                group += left_over
        raise GaveUp(self._complaint())

    def improve(self, share: float = 1.0) -> None:
        """With a time limit, until the plan stops getting better; else for a fixed effort."""
        robots, limited = len(self._order), self._engine.limited
        work = math.inf if limited else share * _IMPROVEMENT_WORK * min(robots / 32, 1) ** 2
        self._timetable.most = _NODES_A_SEARCH // 4
        lns.improve(
            self._timetable,
            self._rng,
            work,
            patience=10 * robots if limited else min(2 * robots, 30),
        )

    def _in_turn(self, fixed: Sequence[int]) -> list[int]:
        """Prioritised planning round some robots. Those that find no way go first next time."""
        timetable, rng = self._timetable, self._rng
        order = [robot for robot in self._order if robot not in fixed]
        for robot in order:
            # A robot yet to be routed needs time to get out of the way of those before it.
            agent = timetable.agents[robot]
            brief = 4 * agent.hull.reach / agent.speed
            holds = (brief, 3 * brief, math.inf) if self._failures[robot] else (brief,)
            timetable.hold(robot, rng.choice(holds))
        stuck: list[int] = []
        while order and len(stuck) <= self._most_stuck:
            group = set(self._problem.with_partners(order[:1]))
            if (failed := timetable.route([r for r in order if r in group])) is not None:
                stuck.append(failed)
                self._failures[failed] += 1
            order = [robot for robot in order if robot not in group]
        for robot in stuck:
            was_first = robot == self._order[0]
            self._order.remove(robot)
            self._order.insert(rng.randint(0, len(self._order)) if was_first else 0, robot)
        return stuck

    def _assign_goals_without_passing(self) -> None:
        """With the least sum of squared distances, no robot has to pass one that has arrived."""
        agents = self._timetable.agents
        for kind in {agent.kind for agent in agents} - {None}:
            robots = [robot for robot, agent in enumerate(agents) if agent.kind == kind]
            alike = [agents[robot] for robot in robots]
            starts = [agent.course.start for agent in alike]
            distances = np.array([agent.course.tables[0, starts] for agent in alike], float).T
            # An obstacle may have cut a robot off from every goal.
            _, goals = linear_sum_assignment(np.minimum(distances, _FAR) ** 2)
            for robot, goal in zip(robots, goals, strict=True):
                agents[robot] = agents[robot].with_goal_of(alike[goal])

    def _together(self, group: list[int], effort: int) -> bool:
        """Plans a group by LaCAM, as if the others were not there."""
        timetable = self._timetable
        agents = [timetable.agents[robot] for robot in group]
        for kind in _BOARDS[: 3 if effort == 1 else None]:
            if kind in self._hopeless:
                continue
            board = Board(agents, kind[0], around_ends=kind[1])
            work = _BOARD_WORK * effort * max(len(group) / _SMALL_TEAM, 1)
            # Pushing is for a few robots in a corridor; a crowd needs steps.
            generators: Sequence[lacam.Generator] = (overtakings, pibt_steps)
            if len(group) > _SMALL_TEAM:
                generators = generators[::-1][: 1 if effort == 1 else None]
            for propose in generators:
                try:
                    found = lacam.shortest_of_several(self._engine, board, propose, self._rng, work)
                except (Impossible, NoPassing) as proof:
                    self._hopeless.add(kind)
                    if kind[0] == 0:
                        pair = proof.robots if isinstance(proof, NoPassing) else range(len(group))
                        raise Impossible(_no_passing([agents[robot] for robot in pair])) from None
                    break
                log.debug(
                    "%s on %d vertices: %s moves",
                    propose.__name__,
                    len(board),
                    found and len(found[0]),
                )
                if found is not None:
                    agents = [
                        a.with_goal_of(agents[n]) for a, n in zip(agents, found[1], strict=True)
                    ]
                    paths = schedule(self._engine, self._problem, agents, found[0])
                    for robot, agent, path in zip(group, agents, paths, strict=True):
                        timetable.agents[robot] = agent
                        timetable.assign(robot, path)
                    return True
        return False

    def _complaint(self) -> str:
        worst, *others = self.stuck
        agent = next(agent for agent in self._timetable.agents if agent.name == worst)
        place = say(complex(flattened(agent.past.points[0])))
        return f"{worst}, at {place}, finds no way past {listed(others) or 'the others'}"


def _no_passing(agents: Sequence[Agent]) -> str:
    first, *others = agents
    if not others:
        return f"{first.name} has no way to its stops"
    place = say(complex(flattened(others[0].past.points[0])))
    return f"{first.name} cannot get past {listed([agent.name for agent in others])} near {place}"
