"""The planner for `service` missions: a safe word, and each robot's motion-and-service plan.

A stop's label is its request and the number of earlier servings of it, such as `H1#0`. A replan
reads the served labels as a prefix, and keeps to the old word for as long as it can be driven.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from mrplan_ros.deadline import Deadline
from mrplan_ros.errors import ScenarioError
from mrplan_ros.expression import ExpressionError
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.goals import resolve_goal
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.roads import Roads, named_cells
from mrplan_ros.missions.service.automata import Dfa, Word, is_trace_closed, residual
from mrplan_ros.missions.service.expression import REQUEST_NAME, compile_spec
from mrplan_ros.missions.service.synthesis import (
    Choice,
    choose_word,
    choose_word_as_in_paper,
    is_safe,
)
from mrplan_ros.missions.service.team import Distribution, ServiceAgent
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.roadmap.outlines import outside_of
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.schema import Mission


class ServicePlanner(MissionPlanner):
    """Chooses a safe word, and gives each robot the tour for its part of it."""

    def __init__(self, model: Model, mission: Mission) -> None:
        assert mission.service is not None
        self._model, self._workspace, self._scenario = model, model.workspace, model.scenario
        self._mission, self._service = mission, mission.service
        self._cells = {
            request: named_cells(model.workspace, where, f"mission.service.requests.{request}")
            for request, where in self._service.requests.items()
        }
        self._check_names()
        try:
            self._spec = compile_spec(self._service.spec, self._service.requests)
        except ExpressionError as error:
            raise self._error(str(error), "mission.service.spec") from None
        owned = {request for member in self._scenario.team.values() for request in member.services}
        if orphans := self._spec.alphabet - owned:
            problem = f"no robot owns {min(orphans)!r}; add it to team.<robot>.services"
            raise self._error(problem, "mission.service.spec")

    def plan(self, request: PlanRequest) -> Plan:
        deadline = Deadline.after(request.time_limit)
        served = self._requests_of(request.progress.done)
        state = self._spec.run(served)
        if state is None:
            return Plan(
                "infeasible", reason=f"what was served, '{' '.join(served)}', breaks the spec"
            )
        team = self._team(request)
        spec = residual(self._spec, state, frozenset(team.owners))
        old_labels = request.progress.memo.get("word")
        rest = self._requests_of(x for x in old_labels or () if x not in request.progress.done)
        if old_labels is not None and is_safe(spec, team, rest):
            choice = Choice("ok", rest, "earlier plan")
        elif self._mission.method == "paper":
            choice = choose_word_as_in_paper(spec, team)
        else:
            choice = choose_word(spec, team, deadline)

        cut_short = deadline.passed
        details: dict[str, Any] = {
            "states": len(spec),
            "trace_closed": is_trace_closed(spec, team.owners),
            "word": list(choice.word),
        }
        if choice.status != "ok":
            if choice.breach is not None:
                details["breaking_interleaving"] = list(choice.breach)
            reason = choice.reason + ("" if choice.word else self._obstacles(team, state, request))
            return Plan(choice.status, reason=reason, details=details, cut_short=cut_short)
        labels = _labels(served + choice.word)[len(served) :]
        routes = {name: self._route(name, team, labels) for name in team.agents}
        details |= {"found_by": choice.found_by, "cheapest": choice.cheapest}
        details["text"] = self._describe(spec, details["trace_closed"], choice, routes)
        return Plan(
            "ok",
            routes,
            reason=f"served {' '.join(served + choice.word) or 'nothing, as the spec allows'}",
            memo={"word": labels},
            details=details,
            cut_short=cut_short,
        )

    def _error(self, problem: str, field: str) -> ScenarioError:
        return ScenarioError(problem, file=self._scenario.file, field=field)

    def _check_names(self) -> None:
        service, team = self._service, self._scenario.team
        for request in service.requests:
            if not REQUEST_NAME.fullmatch(request):
                problem = f"{request!r} may hold only letters, digits and underscores"
                raise self._error(problem, "mission.service.requests")
        uses: dict[str, Iterable[str]] = {
            "mission.service.dwell": service.dwell,
            "mission.service.confirm": service.confirm,
        }
        # A mission that is sent later need not use all that the robots can do.
        if self._mission == self._scenario.mission:
            uses |= {f"team.{name}.services": member.services for name, member in team.items()}
        for field, names in uses.items():
            for name in names:
                if name not in service.requests:
                    raise self._error(unknown("request", name, service.requests), field)
        for robot, names in service.keep_out.items():
            if robot not in team:
                raise self._error(unknown("robot", robot, team), "mission.service.keep_out")
            for name in names:
                named_cells(self._workspace, name, f"mission.service.keep_out.{robot}")

    def _requests_of(self, labels: Iterable[str]) -> Word:
        requests = (label.partition("#")[0] for label in labels if "#" in label)
        return tuple(request for request in requests if request in self._spec.alphabet)

    def _team(self, request: PlanRequest) -> Distribution:
        """The robots at hand. A request needs all its owners, so it goes when one of them does."""
        members = self._scenario.team
        lost = {r for name in members.keys() - request.robots for r in members[name].services}
        roads: dict[tuple[tuple[str, ...], Access], Roads] = {}
        agents = {}
        for name in (name for name in members if name in request.robots):
            keep_out = self._service.keep_out.get(name, ())
            access = self._model.accesses.of(name, request, keep_out)
            if (key := (keep_out, access)) not in roads:
                roads[key] = Roads(self._model, request, keep_out, access)
            owned = sorted(self._spec.alphabet.intersection(members[name].services) - lost)
            cells = {owned_request: self._cells[owned_request] for owned_request in owned}
            request = outside_of(self._workspace, request, roads[key].keep_out, only=name)
            agents[name] = ServiceAgent(roads[key], access.placed(request.robots[name]).cell, cells)
        return Distribution(agents)

    def _obstacles(self, team: Distribution, state: int, asked: PlanRequest) -> str:
        """What stands in the way of the requests that are still to come."""
        ahead = residual(self._spec, state, self._spec.alphabet)
        causes = []
        for request in sorted(set().union(*ahead.arcs)):
            if request not in team.owners:
                causes.append(f"an owner of {request} has left the team")
            for name in team.owners.get(request, ()):
                if not team.agents[name].trips(team.agents[name].start, request):
                    place = resolve_goal(self._workspace, self._service.requests[request])
                    misfit = self._model.accesses.misfit(name, asked, place)
                    cause = f"{name} cannot reach {request} at {place.name}"
                    causes.append(f"{cause} ({misfit})" if misfit else cause)
        causes += [
            f"{name} cannot go on from {first} to {second}"
            for name, agent in team.agents.items()
            for first in sorted(agent.requests)
            for second in sorted(agent.requests)
            if not causes and not any(agent.trips(site, second) for site in agent.sites[first])
        ]
        return f": {'; '.join(causes[:5])}" if causes else ""

    def _route(self, name: str, team: Distribution, labels: list[str]) -> Route:
        agent = team.agents[name]
        labels = [label for label in labels if label.partition("#")[0] in agent.requests]
        services = self._requests_of(labels)
        tour = agent.tour(services)
        assert tour is not None
        cells, stops = [agent.start], []
        for label, request, site in zip(labels, services, tour[1], strict=True):
            cells += agent.roads.way(cells[-1], site)[1:]
            stops.append(
                Stop(
                    len(cells) - 1,
                    area=agent.sites[request][site],
                    label=label,
                    partners=tuple(owner for owner in team.owners[request] if owner != name),
                    dwell=self._service.dwell.get(request, 0.0),
                    work=request in self._service.confirm,
                    heights=self._scenario.span_of(self._service.requests[request]),
                )
            )
        if not stops:
            cells = agent.roads.way_out(agent.start)
            stops = [Stop(len(cells) - 1)]
        avoid = np.setdiff1d(np.flatnonzero(agent.roads.closed), cells)
        return Route(
            tuple(cells),
            tuple(stops),
            avoid=tuple(avoid.tolist()),
            laws=agent.roads.laws(cells),
            services=services,
            idle=not services and len(cells) == 1,
            keep_out=agent.roads.keep_out,
        )

    def _describe(self, spec: Dfa, closed: bool, choice: Choice, routes: dict[str, Route]) -> str:
        lines = [
            f"The spec has {len(spec)} states and is {'' if closed else 'not '}trace-closed.",
            f"Word: {' '.join(choice.word) or '(empty)'}",
        ]
        if self._workspace.kind == "graph":
            for name, route in routes.items():
                entries = [[str(self._workspace.label(cell))] for cell in route.cells]
                for stop, request in zip(route.stops, route.services, strict=False):
                    entries[stop.at].append(f"[{request}]")
                lines.append(f"{name}: {' '.join(map(' '.join, entries))}")
        return "\n".join(lines)


def _labels(word: Word) -> list[str]:
    servings: Counter[str] = Counter()
    labels = []
    for request in word:
        labels.append(f"{request}#{servings[request]}")
        servings[request] += 1
    return labels
