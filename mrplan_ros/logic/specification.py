"""A mission's formula, read against its scenario and split into conjuncts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from itertools import combinations
from operator import or_
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.expression import ExpressionError
from mrplan_ros.logic.buchi import Automaton, BuchiEdge, TooLarge, state_of
from mrplan_ros.logic.formula import Formula, bits
from mrplan_ros.logic.labelling import labelling_of
from mrplan_ros.logic.parser import LtlClause, parse
from mrplan_ros.logic.places import Places
from mrplan_ros.logic.runs import Reading
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace

# A tally has this many bits for each atom, to count robots in.
_WIDTH = 24


@dataclass(frozen=True)
class Conjunct:
    """A part of the formula that has an automaton of its own."""

    text: str
    """The clause that it is, or is a part of."""
    formula: Formula
    together: int = 0
    """Atoms that must first become true within the mission's window of each other."""


class Specification:
    """Where a robot is, is a mask of `regions`. What it adds to the atoms' counts is a tally, and
    the sum of the team's tallies gives the letter."""

    def __init__(self, workspace: Workspace, mission: Mission) -> None:
        """Raises ScenarioError."""
        assert mission.ltl is not None
        scenario, self.window = workspace.scenario, mission.window
        places = scenario.workspace.graph.places if scenario.workspace.graph else ()
        types: dict[str, list[str]] = {name: [] for name in scenario.types}
        for name, member in scenario.team.items():
            types.get(member.type or "", []).append(name)
        try:
            names = dict.fromkeys([*scenario.regions, *places])
            self.formulas, atoms, clauses = parse(mission.ltl, names, scenario.team, types)
            self.atoms, self.names = list(atoms), list(atoms.values())
            self.regions = list(dict.fromkeys(atom.region for atom in atoms))
            self.labelling = labelling_of(workspace, self.regions)
            self.automaton = Automaton(self.formulas)
            parts = [part for clause in clauses for part in self._split(clause, mission.ltl)]
        except ExpressionError as error:
            raise ScenarioError(str(error), file=scenario.file, field="mission.ltl") from None
        self.conjuncts = list({part.formula: part for part in reversed(parts)}.values())[::-1]
        self.conjuncts = self.conjuncts or [Conjunct("true", self.formulas.true)]
        self.negative = reduce(or_, (each.formula.negative for each in self.conjuncts), 0)
        """The atoms that can do harm by being true."""
        self.positive = reduce(or_, (each.formula.positive for each in self.conjuncts), 0)
        self.reading = cache(partial(Reading, self.automaton))
        """For each number of rounds to count."""
        self._tops = sum(1 << (_WIDTH * index + _WIDTH - 1) for index in range(len(atoms)))
        self._bias = self._tops - sum(a.count << _WIDTH * n for n, a in enumerate(self.atoms))
        self._letter = cache(lambda tops: sum(1 << bit // _WIDTH for bit in bits(tops)))
        self.counts_for = cache(self._counts_for)
        self.tally = cache(lambda atoms: sum(1 << _WIDTH * index for index in bits(atoms)))
        """Of a robot that counts for these atoms."""

    @cached_property
    def places(self) -> Places:
        return Places(self.labelling)

    def letter(self, tally: int) -> int:
        """The bias makes a field's top bit carry just when its count is reached."""
        return self._letter(tally + self._bias & self._tops)

    def letter_of(self, team: Iterable[int]) -> int:
        """From the atoms towards which each robot counts."""
        return self.letter(sum(map(self.tally, team)))

    def saved(self, states: Iterable[Iterable[Iterable[int]]]) -> list[list[list[str]]]:
        """As JSON: for each conjunct and history, the states that its automaton may be in."""
        return [sorted(sorted(map(hex, each)) for each in histories) for histories in states]

    def states_in(self, progress: Mapping[str, Any]) -> list[list[list[int]]]:
        """What was `saved` in a `Progress.formula`; at the start, the first states."""
        if "states" not in progress:
            return [[[state_of(each.formula)]] for each in self.conjuncts]
        return [[[int(s, 16) for s in each] for each in own] for own in progress["states"]]

    def fields(self, atoms: int) -> int:
        """The bits of a tally that count for some atoms."""
        return self.tally(atoms) * ((1 << _WIDTH) - 1)

    def count(self, tally: int, atom: int) -> int:
        return tally >> _WIDTH * atom & (1 << _WIDTH) - 1

    def _counts_for(self, robot: str, regions: int) -> int:
        """The atoms towards which a robot counts while it is in some regions."""
        inside = {self.regions[index] for index in bits(regions)}
        return sum(
            1 << index
            for index, atom in enumerate(self.atoms)
            if atom.region in inside and robot in atom.robots
        )

    def regions_of(self, atoms: int) -> int:
        indices = {self.regions.index(self.atoms[index].region) for index in bits(atoms)}
        return sum(1 << index for index in indices)

    def say(self, atoms: int, joint: str = " and ") -> str:
        return joint.join(self.names[index] for index in bits(atoms))

    def whole_automaton(self) -> dict[int, Sequence[BuchiEdge]]:
        """The product of the conjuncts, which planning never builds. Raises TooLarge."""
        return self.automaton.explore(sum(state_of(each.formula) for each in self.conjuncts))

    def _split(self, clause: LtlClause, text: str) -> list[Conjunct]:
        parts = []
        for formula in self.formulas.conjuncts(clause.formula):
            together = _first_together(formula)
            if together and self.window is not None:
                parts.append(Conjunct(clause.text, self._in_any_order(formula), together))
                continue
            if together and self._apart(together):
                raise ExpressionError(self.no_instant(together), text, clause.offset)
            try:
                for letter in (0, formula.atoms):
                    self.automaton.edges(state_of(formula), letter)
            except TooLarge as error:
                raise ExpressionError(str(error), text, clause.offset) from None
            parts.append(Conjunct(clause.text, formula))
        return parts

    def _in_any_order(self, formula: Formula) -> Formula:
        """Each atom, once true, stays so until all are."""
        make, everyone = self.formulas, formula.operands[1]
        return make.all_of(
            make.until(make.literal(index, False), make.until(make.literal(index, True), everyone))
            for index in bits(formula.atoms)
        )

    def _apart(self, atoms: int) -> bool:
        """Whether no one robot can make all of them true by one step, nor are they at the start."""
        chosen = [self.atoms[index] for index in bits(atoms)]
        regions = self.regions_of(atoms)
        one_will_do = all(a.robots & b.robots for a, b in combinations(chosen, 2))
        if one_will_do and any(mask & regions == regions for mask in self.labelling.masks):
            return False
        scenario = self.labelling.workspace.scenario
        inside = {
            name: self.labelling.at(complex(*start), scenario.start_height(name))
            for name, start in scenario.starts.items()
        }
        return any(
            sum(inside[name] >> self.regions.index(atom.region) & 1 for name in atom.robots)
            < atom.count
            for atom in chosen
        )

    def no_instant(self, atoms: int) -> str:
        """Why atoms cannot become true at once, and what to write."""
        everyone = self.say(atoms, " & ")
        rewrite = " & ".join(
            f"(!{self.names[n]} U ({self.names[n]} U ({everyone})))" for n in bits(atoms)
        )
        return (
            f"real robots cannot enter {self.say(atoms)} at the same instant; write '{rewrite}', "
            "so that the first waits inside for the rest, or set mission.window to the seconds "
            "within which entries count as simultaneous"
        )


def _first_together(formula: Formula) -> int:
    """The atoms of `!(a | b) U (a & b)`, with two or more; 0 for any other formula."""
    if formula.operator != "until":
        return 0
    for side, literal in zip(formula.operands, ("not", "atom"), strict=True):
        if side.operator != "and" or any(each.operator != literal for each in side.operands):
            return 0
    return formula.atoms if formula.negative == formula.positive else 0
