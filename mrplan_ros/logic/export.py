"""Writes a mission's automaton for other tools: Hanoi Omega-Automata, and Graphviz."""

import json
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from pathlib import Path

from mrplan_ros.errors import MrplanError
from mrplan_ros.logic.buchi import BuchiEdge, TooLarge
from mrplan_ros.logic.formula import bits
from mrplan_ros.logic.specification import Specification
from mrplan_ros.workspace.base import Workspace

Graph = dict[int, Sequence[BuchiEdge]]
"""As `Automaton.explore` gives it."""


def write_automaton(workspace: Workspace, file: Path) -> None:
    """Of the scenario's mission: for Graphviz if the name ends in .dot or .gv, and else as HOA."""
    mission = workspace.scenario.mission
    if mission.ltl is None:
        raise MrplanError(
            f"only an ltl mission has an automaton to write, not a {mission.kind} one"
        )
    specification = Specification(workspace, mission)
    try:
        graph = specification.whole_automaton()
    except TooLarge as error:
        raise MrplanError(f"cannot write {file}: {error}; planning does not need it") from None
    lines = to_dot if file.suffix.lower() in (".dot", ".gv") else to_hoa
    file.write_text("".join(lines(graph, specification.names)), encoding="utf-8")


def to_hoa(graph: Graph, atoms: Sequence[str]) -> Iterator[str]:
    """Lines of the format of Babiak and others, "The Hanoi omega-automata format", 2015."""
    numbers, promises = _numbered(graph)
    sets = "&".join(f"Inf({index})" for index in range(len(promises))) or "t"
    yield f"HOA: v1\nStates: {len(graph)}\nStart: 0\n"
    yield " ".join([f"AP: {len(atoms)}", *map(_quoted, atoms)]) + "\n"
    yield f"acc-name: generalized-Buchi {len(promises)}\nAcceptance: {len(promises)} {sets}\n"
    yield "properties: trans-labels explicit-labels trans-acc\n--BODY--\n"
    indices = [str(index) for index in range(len(atoms))]
    for state, edges in graph.items():
        yield f"State: {numbers[state]}\n"
        for edge in edges:
            guard = _guard(edge, indices) or "t"
            yield f"[{guard}] {numbers[edge.target]}{_marks(edge, promises)}\n"
    yield "--END--\n"


def to_dot(graph: Graph, atoms: Sequence[str]) -> Iterator[str]:
    """Lines for Graphviz. An edge's acceptance sets stand in braces."""
    numbers, promises = _numbered(graph)
    yield "digraph mission {\n  rankdir=LR\n  node [shape=circle]\n"
    yield "  start [shape=point]\n  start -> 0\n"
    for state, edges in graph.items():
        for edge in edges:
            label = _quoted((_guard(edge, atoms) or "true") + _marks(edge, promises))
            yield f"  {numbers[state]} -> {numbers[edge.target]} [label={label}]\n"
    yield "}\n"


def _numbered(graph: Graph) -> tuple[dict[int, int], list[int]]:
    promises = reduce(or_, (edge.promises for edges in graph.values() for edge in edges), 0)
    return {state: number for number, state in enumerate(graph)}, list(bits(promises))


def _guard(edge: BuchiEdge, atoms: Sequence[str]) -> str:
    needed = [atoms[index] for index in bits(edge.needs)]
    return " & ".join([*needed, *(f"!{atoms[index]}" for index in bits(edge.forbids))])


def _marks(edge: BuchiEdge, promises: Sequence[int]) -> str:
    kept = [str(index) for index, bit in enumerate(promises) if not edge.promises >> bit & 1]
    return f" {{{' '.join(kept)}}}" if kept else ""


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
