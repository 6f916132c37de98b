"""Random service specs, and oracles for them that share no code with the planner."""

import itertools
import math
import re

from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace


def planner_of(data):
    return Planner(build_workspace(parse_scenario(data)))


def random_spec(rng, letters, size, *, stars=True):
    """A spec over one-letter requests, with `size` mentions."""
    if size == 1:
        text = rng.choice(letters)
    else:
        left = rng.randint(1, size - 1)
        parts = [random_spec(rng, letters, n, stars=stars) for n in (left, size - left)]
        text = (
            " ".join(parts) if rng.random() < 0.65 else f"({rng.choice([' + ', '|']).join(parts)})"
        )
    return f"({text})*" if stars and rng.random() < 0.15 else text


def matcher(spec):
    """Python's own engine, for specs over one-letter requests."""
    pattern = re.compile(spec.replace(" ", "").replace("+", "|"))
    return lambda word: pattern.fullmatch("".join(word)) is not None


def finite_language(spec):
    """The words of a spec with no star."""
    stack = [[set(), {""}]]
    for token in spec.replace(" ", ""):
        if token == "(":
            stack.append([set(), {""}])
        elif token in "+|":
            stack[-1] = [stack[-1][0] | stack[-1][1], {""}]
        else:
            endings = set.union(*stack.pop()) if token == ")" else {token}
            stack[-1][1] = {start + end for start in stack[-1][1] for end in endings}
    return set.union(*stack[0])


def interleavings(plans, owned):
    """Every order in which robots with these service plans can serve. Asserts no deadlock."""
    if not any(plans.values()):
        yield ()
        return
    ready = [
        request
        for request in sorted({plan[0] for plan in plans.values() if plan})
        if all(tuple(plans[name][:1]) == (request,) for name in plans if request in owned[name])
    ]
    assert ready, f"deadlock at {plans}"
    for request in ready:
        rest = {name: plan[request in owned[name] :] for name, plan in plans.items()}
        yield from ((request, *tail) for tail in interleavings(rest, owned))


def projections(word, owned):
    return {name: tuple(r for r in word if r in requests) for name, requests in owned.items()}


def service_on_graph(places, roads, starts, owned, requests, spec, **mission):
    return {
        "version": 1,
        "workspace": {"graph": {"places": places, "one_way": roads}},
        "robot": {"radius": 0, "max_speed": 1},
        "team": {name: {"start": starts[name], "services": list(owned[name])} for name in owned},
        "mission": {"service": {"requests": requests, "spec": spec}, **mission},
    }


def service_on_ring(owned, spec, *, at=None, **mission):
    """A two-way ring of places, with a request at each unless `at` says otherwise."""
    requests = sorted(set().union(*map(set, owned.values())))
    count = len(requests) + 2
    turns = [2 * math.pi * k / count for k in range(count)]
    places = {f"p{k}": [3 * math.cos(a), 3 * math.sin(a)] for k, a in enumerate(turns)}
    roads = [[f"p{k}", f"p{(k + step) % count}"] for k in range(count) for step in (1, -1)]
    where = {request: f"p{k + 1}" for k, request in enumerate(requests)} | (at or {})
    return service_on_graph(
        places, roads, dict.fromkeys(owned, "p0"), owned, where, spec, **mission
    )


def random_service(rng, *, stars):
    """Two or three robots on a small graph with one-way roads."""
    letters = "abcd"[: rng.randint(2, 4)]
    robots = [f"r{k}" for k in range(rng.randint(2, 3))]
    owners = {letter: rng.sample(robots, rng.choice([1, 1, 2])) for letter in letters}
    owned = {name: [letter for letter in letters if name in owners[letter]] for name in robots}
    places = {f"p{k}": [rng.uniform(0, 9), rng.uniform(0, 9)] for k in range(6)}
    density = rng.choice([0.3, 0.6])
    roads = [list(pair) for pair in itertools.permutations(places, 2) if rng.random() < density]
    starts = {name: rng.choice(list(places)) for name in robots}
    requests = {letter: rng.choice(list(places)) for letter in letters}
    spec = random_spec(rng, letters, rng.randint(2, 8), stars=stars)
    if rng.random() < 0.5:
        word = rng.choices(letters, k=rng.randint(2, 4))
        orders = list(interleavings(projections(word, owned), owned))
        spec = " + ".join([spec, *map(" ".join, orders[rng.random() < 0.3 :])])
    return service_on_graph(places, roads, starts, owned, requests, spec)


def owned_by(data):
    return {name: member["services"] for name, member in data["team"].items()}


def cheapest_by_brute_force(data, words):
    """The least travel of any of the words that is safe and can be driven; else infinity."""
    graph, service = data["workspace"]["graph"], data["mission"]["service"]
    places, owned, accepts = graph["places"], owned_by(data), matcher(service["spec"])
    far = {(a, b): 0 if a == b else math.inf for a in places for b in places}
    far |= {(a, b): math.dist(places[a], places[b]) for a, b in graph["one_way"]}
    for via, a, b in itertools.product(places, repeat=3):
        far[a, b] = min(far[a, b], far[a, via] + far[via, b])

    def travel(name, plan):
        stops = [data["team"][name]["start"], *(service["requests"][r] for r in plan)]
        return sum(far[leg] for leg in itertools.pairwise(stops))

    costs = [
        sum(travel(name, plan) for name, plan in plans.items())
        for plans in (projections(word, owned) for word in words)
        if all(map(accepts, interleavings(plans, owned)))
    ]
    return min(costs, default=math.inf)
