"""Composition, refinement and the lookahead supervisor, against matrices and brute force."""

import itertools
import random

import numpy as np
import pytest

from mrplan_ros.petri.composition import MarkedNet, Transition, compose, reduce, refine
from mrplan_ros.petri.lookahead import LookaheadSupervisor, draw_tree

LINE = MarkedNet(
    ("p1", "p2", "p3"),
    (Transition("t1", {"p1": 1}, {"p2": 1}), Transition("t2", {"p2": 1}, {"p3": 1})),
    {"p1": 1},
)
INSIDE = MarkedNet(
    ("a", "b"),
    (
        Transition("t1", gives={"a": 1}),
        Transition("ab", {"a": 1}, {"b": 1}),
        Transition("t2", {"b": 1}),
    ),
)


def random_net(rng, prefix="p", names="tuvw"):
    places = tuple(f"{prefix}{k}" for k in range(3))

    def arcs(most):
        return {p: rng.choice([1, 1, 2]) for p in rng.sample(places, rng.randint(0, most))}

    transitions = [Transition(n, arcs(2), arcs(2), arcs(1), rng.random() < 0.6) for n in names]
    return MarkedNet(places, tuple(transitions), {p: rng.randint(1, 2) for p in places[:2]})


def language(net, length):
    """Each firing sequence with its marking, by the state equation."""
    matrices = net.matrices()
    pre, post = matrices.pre.toarray(), matrices.post.toarray()
    found = {(): np.array([net.marking.get(place, 0) for place in net.places])}
    for size in range(length):
        for trace, marking in [item for item in found.items() if len(item[0]) == size]:
            for t in np.flatnonzero((marking[:, None] >= pre).all(axis=0)):
                found[(*trace, matrices.transitions[t])] = marking - pre[:, t] + post[:, t]
    return found


def test_a_composition_fires_what_each_part_allows():
    rng = random.Random(0)
    for _ in range(60):
        parts = random_net(rng, "p", "tuv"), random_net(rng, "q", "uvw")
        own = [language(part, 3) for part in parts]
        expected = {
            trace
            for length in range(4)
            for trace in itertools.product("tuvw", repeat=length)
            if tuple(t for t in trace if t != "w") in own[0]
            and tuple(t for t in trace if t != "t") in own[1]
        }
        assert language(compose(*parts), 3).keys() == expected


def test_refinement_adds_steps_inside_a_place_and_reduction_removes_them():
    refined = refine(LINE, "p2", INSIDE)
    assert max(language(refined, 5), key=len) == ("t1", "ab", "t2")
    inside = MarkedNet(refined.places, refined.transitions, {"p2": 1, "b": 1})
    reduced = reduce(inside, INSIDE)
    assert (reduced.places, reduced.transitions) == (LINE.places, LINE.transitions)
    assert reduced.marking == {"p2": 1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: refine(LINE, "p1", INSIDE), "as many tokens"),
        (lambda: refine(LINE, "p3", INSIDE), "unequally"),
        (lambda: refine(LINE, "p9", INSIDE), "no place"),
        (lambda: reduce(LINE, INSIDE), "no place"),
        (lambda: compose(LINE, LINE), "named twice"),
        (lambda: MarkedNet(("p",), (Transition("t", {"q": 1}),)), "no place"),
        (lambda: MarkedNet(("p",), (), {"p": -1}), "at least 1"),
    ],
)
def test_an_invalid_net_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_permission_arc_needs_a_token_and_leaves_it():
    go = Transition("go", {"a": 1}, {"b": 1}, permits={"green": 1})
    assert go.fire({"a": 1}) is None
    assert go.fire({"a": 1, "green": 1}) == {"b": 1, "green": 1}


def union_of_controllable_sublanguages(traces, legal, uncontrollable):
    """By the definition: try every set of legal traces."""
    union = set()
    for size in range(1, len(legal) + 1):
        for subset in map(set, itertools.combinations(legal, size)):
            closed = all(trace[:-1] in subset for trace in subset)
            if closed and all(
                (*trace, t) in subset
                for trace in subset
                for t in uncontrollable
                if (*trace, t) in traces
            ):
                union |= subset
    return union


def test_the_supremal_sublanguage_and_the_best_trace_agree_with_brute_force():
    rng, compared, trimmed = random.Random(3), 0, 0
    while compared < 200:
        net, depth = random_net(rng), rng.randint(2, 4)
        traces = language(net, depth)
        illegal = {trace for trace in traces if trace and rng.random() < 0.25}
        legal = [t for t in traces if not any(t[:k] in illegal for k in range(len(t) + 1))]
        if not 4 <= len(legal) <= 11:
            continue
        worth = {trace: rng.random() for trace in traces}
        decision = LookaheadSupervisor(
            depth,
            is_illegal=lambda trace, illegal=illegal: trace.names() in illegal,
            score=lambda trace, worth=worth: (worth[trace.names()],),
        ).decide(net)
        uncontrollable = [t.name for t in net.transitions if not t.controllable]
        expected = union_of_controllable_sublanguages(traces, legal, uncontrollable)
        assert {trace.names() for trace in decision.tree.supremal()} == expected
        for trace in decision.tree.supremal():
            assert [trace.marking.get(p, 0) for p in net.places] == traces[trace.names()].tolist()
        longest = expected - {trace[:-1] for trace in expected}
        best = max(longest, key=worth.get, default=None)
        assert (decision.best and decision.best.names()) == best
        command = best[0] if best and best[0] not in uncontrollable else None
        assert (decision.command and decision.command.name) == command
        compared, trimmed = compared + 1, trimmed + (0 < len(expected) < len(legal))
    assert trimmed > 20


def test_a_tree_that_would_be_too_large_is_made_shallower():
    net = MarkedNet((), tuple(Transition(name) for name in "abc"))
    decision = LookaheadSupervisor(16, lambda _: False, lambda _: (0,), max_nodes=125).decide(net)
    assert decision.depth == 4
    assert len(list(decision.tree.supremal())) == 1 + 3 + 9 + 27 + 81
    drawn = draw_tree(decision, max_lines=20)
    assert len(drawn.splitlines()) <= 20 and drawn.count("*") == 4
