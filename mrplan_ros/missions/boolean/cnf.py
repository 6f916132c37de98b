"""A formula as disjunctions of numbered variables, in linear size.

A conjunction inside a disjunction gets a helper variable that implies each of its parts (Plaisted
and Greenbaum, "A structure-preserving clause form translation", 1986). A formula already in
conjunctive normal form gets no helper.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mrplan_ros.missions.boolean.formula import Atom, Formula, Literal, literals

# Variables, each with the value that makes the disjunction true.
Disjunction = tuple[tuple[int, bool], ...]


@dataclass(frozen=True)
class Cnf:
    """A formula in conjunctive normal form."""

    atoms: tuple[Atom, ...]
    """The first variables; the rest are helpers."""
    size: int
    disjunctions: tuple[Disjunction, ...]

    @classmethod
    def of(
        cls, formula: Formula, settled: Mapping[Atom, bool], atoms: Sequence[Atom] = ()
    ) -> "Cnf":
        """`settled` atoms are replaced by their values. `atoms` get a variable even if unused."""
        ordered = dict.fromkeys([*atoms, *(literal.atom for literal in literals(formula))])
        index = {atom: number for number, atom in enumerate(ordered)}
        size = len(index)
        disjunctions = []
        pending: list[tuple[Disjunction, Formula]] = [((), formula)]
        while pending:
            unless, required = pending.pop()
            if not isinstance(required, Literal) and required.needs_all:
                pending.extend((unless, part) for part in reversed(required.parts))
                continue
            parts = (required,) if isinstance(required, Literal) else required.parts
            plain = dict.fromkeys(part for part in parts if isinstance(part, Literal))
            if any(settled.get(atom) == sign or (atom, not sign) in plain for atom, sign in plain):
                continue
            options = [(index[atom], sign) for atom, sign in plain if atom not in settled]
            for part in parts:
                if not isinstance(part, Literal):
                    options.append((size, True))
                    pending.append((((size, False),), part))
                    size += 1
            disjunctions.append((*unless, *options))
        return cls(tuple(index), size, tuple(disjunctions))

    def simplified(self) -> "Cnf | None":
        """The same after unit propagation, or None if that meets a contradiction."""
        users: dict[tuple[int, bool], list[int]] = {}
        for number, options in enumerate(self.disjunctions):
            for option in options:
                users.setdefault(option, []).append(number)
        left = [dict(options) for options in self.disjunctions]
        forced: dict[int, bool] = {}
        met: set[int] = set()
        queue = [number for number, options in enumerate(left) if len(options) < 2]
        while queue:
            number = queue.pop()
            if number in met:
                continue
            if not left[number]:
                return None
            ((variable, value),) = left[number].items()
            forced[variable] = value
            met.update(users[variable, value])
            for other in users.get((variable, not value), ()):
                del left[other][variable]
                if len(left[other]) < 2:
                    queue.append(other)
        rest = [tuple(options.items()) for number, options in enumerate(left) if number not in met]
        return Cnf(self.atoms, self.size, (*((unit,) for unit in forced.items()), *rest))

    def occurring(self, kind: str, positive: bool) -> dict[int, str]:
        """The variable and region of each atom of one kind that occurs with this sign."""
        return self._regions((o for options in self.disjunctions for o in options), kind, positive)

    def forbidden(self, kind: str) -> dict[int, str]:
        """Those that a disjunction of one option makes false."""
        return self._regions((d[0] for d in self.disjunctions if len(d) == 1), kind, False)

    def _regions(
        self, options: Iterable[tuple[int, bool]], kind: str, positive: bool
    ) -> dict[int, str]:
        return {
            variable: self.atoms[variable].region
            for variable, sign in options
            if sign == positive and variable < len(self.atoms) and self.atoms[variable].kind == kind
        }


def inequality(options: Disjunction) -> tuple[list[int], list[float], float]:
    """Variables, their factors and the least sum at which the disjunction is true."""
    factors = [1.0 if sign else -1.0 for _, sign in options]
    return [variable for variable, _ in options], factors, 1.0 - factors.count(-1.0)
