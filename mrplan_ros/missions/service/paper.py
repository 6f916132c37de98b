"""Algorithm 1 of Chen, Ding, Stefanescu and Belta, "A formal approach to deployment of robotic
teams in an urban-like environment", 2010.

`implementable_by_cells` is the paper's product with the whole transition system.
`implementable` gives the same automaton from the sites alone.
"""

from collections.abc import Callable, Iterator

from mrplan_ros.missions.service.automata import (
    Dfa,
    Word,
    determinise,
    is_trace_closed,
    project,
    subtract,
    synchronise,
)
from mrplan_ros.missions.service.team import Distribution, ServiceAgent
from mrplan_ros.shortest_paths import a_star

# A cell, and a state of the robot's own spec.
_Node = tuple[int, int]
Implementable = Callable[[Dfa, ServiceAgent], Dfa]


def implementable(local: Dfa, agent: ServiceAgent) -> Dfa:
    """The words of a robot's own spec that it can drive."""

    def arcs_of(node: _Node) -> Iterator[tuple[str, _Node]]:
        for request, state in local.arcs[node[1]].items():
            yield from ((request, (site, state)) for site, _ in agent.trips(node[0], request))

    return determinise(local.alphabet, (agent.start, 0), arcs_of, lambda n: n[1] in local.accepting)


def implementable_by_cells(local: Dfa, agent: ServiceAgent) -> Dfa:
    """The words of a robot's own automaton that it can drive, found cell by cell."""
    roads = agent.roads.matrix.tolil().rows
    places = {request: set().union(*sites.values()) for request, sites in agent.sites.items()}

    def arcs_of(node: _Node) -> Iterator[tuple[str | None, _Node]]:
        cell, state = node
        for neighbour in (cell, *roads[cell]):
            yield None, (neighbour, state)
            for request, after in local.arcs[state].items():
                if cell in places[request]:
                    yield request, (neighbour, after)

    return determinise(local.alphabet, (agent.start, 0), arcs_of, lambda n: n[1] in local.accepting)


def team_language(spec: Dfa, team: Distribution, restrict: Implementable = implementable) -> Dfa:
    """Steps 1 to 4: the words of which every robot can drive its part. Empty: no solution."""
    agents = team.agents.values()
    return synchronise([restrict(project(spec, agent.requests), agent) for agent in agents])


def safe_language(spec: Dfa, team: Distribution, drivable: Dfa) -> Dfa:
    """Step 6: a trace-closed part of the spec. If the spec is not closed, it may miss words."""
    if is_trace_closed(spec, team.owners):
        return synchronise([spec, drivable])
    bad = subtract(drivable, spec)
    suspect = synchronise([project(bad, agent.requests) for agent in team.agents.values()])
    return subtract(drivable, suspect)


def shortest_word(automaton: Dfa) -> Word | None:
    """Step 8, with the paper's cost of 1 a request."""
    word = a_star(
        0,
        automaton.accepting.__contains__,
        lambda state: ((request, target, 1) for request, target in automaton.arcs[state].items()),
    )
    return None if word is None else tuple(word)
