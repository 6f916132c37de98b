"""The automata against the definition of LTL, and against Spot where it is installed."""

import random

import pytest

from mrplan_ros.logic.buchi import Automaton, BuchiEdge, TooLarge, has_accepting_cycle, state_of
from mrplan_ros.logic.export import to_hoa
from mrplan_ros.logic.formula import holds
from mrplan_ros.logic.parser import parse
from mrplan_ros.logic.runs import Reading, runs_from
from support.ltl_words import is_true, random_tree, text_of

ATOMS = ["a", "b", "c", "d"]


class Translated:
    def __init__(self, text, regions=ATOMS):
        formulas, atoms, clauses = parse(text, regions, ["r"], {})
        self.names = list(atoms.values())
        self.formula = formulas.all_of(clause.formula for clause in clauses)
        self.automaton, self.start = Automaton(formulas), state_of(self.formula)

    def letters(self, word):
        return [sum(1 << n for n, name in enumerate(self.names) if name in each) for each in word]

    def accepts(self, prefix, cycle):
        """Searches the product of the automaton and the word for an accepting cycle."""
        word, graph, pending = self.letters([*prefix, *cycle]), {}, [(self.start, 0)]
        while pending:
            state, at = node = pending.pop()
            if node not in graph:
                following = at + 1 if at + 1 < len(word) else len(prefix)
                edges = self.automaton.edges(state, word[at])
                graph[node] = [BuchiEdge((edge.target, following), edge.promises) for edge in edges]
                pending += [edge.target for edge in graph[node]]
        return has_accepting_cycle(graph)


def case(seed):
    rng = random.Random(seed)

    def word(least):
        return [{a for a in ATOMS if rng.random() < 0.5} for _ in range(rng.randint(least, 4))]

    return random_tree(rng, ATOMS, rng.randint(2, 14)), [(word(0), word(1)) for _ in range(4)]


def test_automata_runs_and_evaluation_agree_with_the_definition():
    verdicts = []
    for seed in range(150):
        tree, lassos = case(seed)
        ours = Translated(text_of(tree))
        for prefix, cycle in lassos:
            verdicts.append(truth := is_true(tree, prefix, cycle))
            assert ours.accepts(prefix, cycle) == truth, (seed, prefix, cycle)
            assert holds(ours.formula, ours.letters(prefix), ours.letters(cycle)) == truth
            reading, runs = Reading(ours.automaton), runs_from([ours.start])
            for letter in ours.letters([*prefix, cycle[0]]):
                runs = reading.after(runs, letter)
            assert reading.rests(runs, letter) == is_true(tree, prefix, cycle[:1]), seed
    assert 0.3 < sum(verdicts) / len(verdicts) < 0.7


@pytest.mark.parametrize("count", [100, pytest.param(10_000, marks=pytest.mark.slow)])
def test_the_translator_agrees_with_spot(count):
    spot = pytest.importorskip("spot", reason="needs the `oracles` extra")

    def spelt(word):
        return [" & ".join(a if a in letter else f"!{a}" for a in ATOMS) for letter in word]

    for seed in range(count):
        tree, lassos = case(seed)
        ours, formula = Translated(text_of(tree)), spot.formula(text_of(tree))
        theirs = spot.translate(formula, "low", "any")
        for prefix, cycle in lassos:
            word = spot.parse_word(
                "; ".join([*spelt(prefix), f"cycle{{{'; '.join(spelt(cycle))}}}"])
            )
            assert ours.accepts(prefix, cycle) == theirs.intersects(word.as_automaton()), seed
        assert ours.automaton.satisfiable(ours.start) or theirs.is_empty(), seed
        if seed % 10 == 0:
            exported = "".join(to_hoa(ours.automaton.explore(ours.start), ours.names))
            assert spot.are_equivalent(spot.automaton(exported), formula), seed


def test_states_are_built_only_when_asked_for():
    regions = [f"g{n}" for n in range(60)]
    ours = Translated(" & ".join(f"F {name}" for name in regions), regions)
    assert ours.accepts([{name} for name in regions], [set()])
    assert not ours.accepts([{name} for name in regions[1:]], [set()])
    with pytest.raises(TooLarge, match="more than 2,048 edges"):
        ours.automaton.explore(ours.start)
