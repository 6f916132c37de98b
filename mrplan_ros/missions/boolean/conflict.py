"""Why a mission is impossible: a minimal set of its clauses that cannot hold together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.boolean.branch_and_price import TimeLimits
from mrplan_ros.missions.boolean.formula import END, VISIT, Clause, conjunction, literals
from mrplan_ros.missions.boolean.net import Outcome, TeamNet
from mrplan_ros.missions.boolean.situation import Situation
from mrplan_ros.missions.boolean.solver import contradictory, solve

_QUOTED_CLAUSES = 12
_QUOTED_CHARACTERS = 200
_QUOTED_MISFITS = 3


@dataclass(frozen=True)
class Conflict:
    """Clauses that no plan meets together."""

    clauses: list[Clause]
    minimal: bool
    """False if time ran out before each clause was shown to be needed."""


def find_conflict(net: TeamNet, clauses: Sequence[Clause], deadline: Deadline) -> Conflict:
    """For clauses that are known to be impossible together."""
    any_plan = TimeLimits.for_any_plan(deadline)
    net = replace(net, congestion_weight=0.0)
    minimal = True

    def illogical(some: list[Clause]) -> bool:
        return contradictory(net, conjunction(some), any_plan)

    def impossible(some: list[Clause]) -> bool:
        nonlocal minimal
        outcome = Outcome() if deadline.passed else solve(net, conjunction(some), any_plan)
        minimal &= outcome.impossible or outcome.walks is not None
        return outcome.impossible

    suspects = list(clauses)
    # Logic is much the cheaper test, and often leaves only a few clauses for the other.
    if illogical(suspects):
        suspects = _needed([], suspects, illogical)
    found = [] if impossible([]) else _needed([], suspects, impossible)
    return Conflict(found, minimal)


def _needed(
    given: list[Clause], suspects: list[Clause], fails: Callable[[list[Clause]], bool]
) -> list[Clause]:
    """`given` alone does not fail; with all the suspects, it does.

    Junker, "QuickXplain: preferred explanations and relaxations for over-constrained problems",
    2004.
    """
    if len(suspects) <= 1:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    if fails(given + first):
        return _needed(given, first, fails)
    second = _needed(given + first, second, fails)
    if fails(given + second):
        return second
    return _needed(given + second, first, fails) + second


def explain(conflict: Conflict, situation: Situation) -> str:
    """A conflict in words, with the causes that settle its atoms."""
    if not conflict.clauses:
        return "not every robot can get to a place where it can stay"
    used = dict.fromkeys(literals(conjunction(conflict.clauses)))
    settled = situation.net.settled
    against = [atom for atom, sign in used if settled.get(atom, sign) != sign]
    causes = list(dict.fromkeys(situation.causes[atom] for atom in against))
    late = situation.under_way and any(settled[atom] and atom.kind == VISIT for atom in against)
    cannot = "can no longer" if late else "cannot"
    quoted = [_quoted(clause) for clause in conflict.clauses[:_QUOTED_CLAUSES]]
    if len(conflict.clauses) > len(quoted):
        quoted.append(f"{len(conflict.clauses) - len(quoted)} more")
    if len(quoted) == 1:
        verdict = f"the clause {quoted[0]} {cannot} hold"
    else:
        verdict = f"the clauses {', '.join(quoted[:-1])} and {quoted[-1]} {cannot} hold together"
    robots = len(situation.net.starts)
    if sum(sign and atom.kind == END and atom not in settled for atom, sign in used) > robots:
        verdict += f" with {robots} robot{'' if robots == 1 else 's'}"
    wanted = [atom.region for atom, sign in used if sign and atom not in settled]
    verdict += "".join(map(situation.misfits, list(dict.fromkeys(wanted))[:_QUOTED_MISFITS]))
    if closed := situation.request.progress.closed:
        verdict += f" while {', '.join(closed)} {'is' if len(closed) == 1 else 'are'} closed"
    if not conflict.minimal:
        verdict += " (time ran out before this set was shown to be minimal)"
    return f"{'; '.join(causes[:_QUOTED_CLAUSES])}, so {verdict}" if causes else verdict


def _quoted(clause: Clause) -> str:
    long = len(clause.text) > _QUOTED_CHARACTERS
    return f"'{clause.text[:_QUOTED_CHARACTERS]}{'...' if long else ''}'"
