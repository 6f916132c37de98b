"""Chooses a safe word: one that the robots can drive, and that the spec accepts in every order.

The paper's construction may miss safe words, and whether one exists is undecidable in general.
So `infeasible` comes only from a search that ran out of words, and all else is `not_found`.

The paper is Chen, Ding, Stefanescu and Belta, "A formal approach to deployment of robotic teams in
an urban-like environment", 2010.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf

from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.service import paper
from mrplan_ros.missions.service.automata import (
    MAX_STATES,
    Dfa,
    OverLimit,
    Word,
    is_trace_closed,
)
from mrplan_ros.missions.service.budget import MAX_STEPS, NEVER, Budget
from mrplan_ros.missions.service.team import Distribution
from mrplan_ros.missions.service.traces import TraceClasses
from mrplan_ros.missions.service.words import WordSearch
from mrplan_ros.model.plans import PlanStatus

# With a safe word in hand, the search for a cheaper one gets this many steps.
_STEPS_TO_IMPROVE = MAX_STEPS // 6
_NO_WAY = "the robots cannot drive any word of the spec"


@dataclass(frozen=True)
class Choice:
    """The word that was chosen, or why there is none."""

    status: PlanStatus
    word: Word = ()
    """The safe word or, if there is none, the cheapest word that the robots could drive."""
    found_by: str = ""
    cheapest: bool = False
    """It is proved that no safe word needs less travel."""
    reason: str = ""
    breach: Word | None = None
    """An interleaving of an unsafe `word` that the spec rejects."""


def choose_word(spec: Dfa, team: Distribution, deadline: Deadline = NEVER) -> Choice:
    """The cheapest safe word that can be found, by the steps in docs/service.md."""
    search, classes = WordSearch(spec, team), TraceClasses(spec, team)
    try:
        first, is_cheapest = _cheapest(search, deadline)
    except OverLimit:
        return Choice("not_found", reason="the search for a word gave up")
    if first is None:
        return Choice("infeasible", reason=_NO_WAY)
    if is_trace_closed(spec, team.owners):
        return Choice("ok", first, "trace closure", is_cheapest)
    breach = None
    with suppress(OverLimit):
        breach = classes.breach(first, Budget(deadline))
        if breach is None:
            return Choice("ok", first, "word search", is_cheapest)

    built = _constructed(spec, team, deadline)
    if built is not None:
        try:
            budget = Budget(deadline, _STEPS_TO_IMPROVE)
            better = search.safe(classes, budget, below=team.travel(built))
        except OverLimit:
            return Choice("ok", built, "construction")
        if better is None:
            return Choice("ok", built, "construction", cheapest=True)
        return Choice("ok", better, "word search", cheapest=True)

    # A loop of requests at one place costs next to nothing, and can use up the search by cost.
    for by_length in (False, True):
        with suppress(OverLimit):
            word = search.safe(classes, Budget(deadline), below=inf, by_length=by_length)
            if word is None:
                return _unsafe("infeasible", "no word is safe in every order", first, breach)
            return Choice("ok", word, "word search", cheapest=not by_length)
    return _unsafe("not_found", "no word was found that is safe in every order", first, breach)


def choose_word_as_in_paper(spec: Dfa, team: Distribution) -> Choice:
    """Algorithm 1 to the letter: the word with the fewest requests, and no search beyond it."""
    try:
        drivable = paper.team_language(spec, team, paper.implementable_by_cells)
        word = paper.shortest_word(paper.safe_language(spec, team, drivable))
        if word is not None:
            return Choice("ok", word, "construction")
        first = None if drivable.is_empty else WordSearch(spec, team).cheapest(Budget())
        if first is None:
            return Choice("infeasible", reason=_NO_WAY)
        breach = TraceClasses(spec, team).breach(first, Budget())
    except OverLimit:
        return Choice("not_found", reason=f"the construction passes {MAX_STATES} states")
    return _unsafe("not_found", "the paper's construction is empty", first, breach)


def is_safe(spec: Dfa, team: Distribution, word: Word) -> bool:
    """Whether a word can be shown to be a solution."""
    if not spec.accepts(word) or team.travel(word) == inf:
        return False
    with suppress(OverLimit):
        return (
            is_trace_closed(spec, team.owners)
            or TraceClasses(spec, team).breach(word, Budget()) is None
        )
    return False


def _cheapest(search: WordSearch, deadline: Deadline) -> tuple[Word | None, bool]:
    try:
        return search.cheapest(Budget(deadline)), True
    except OverLimit:
        word = search.cheapest(Budget(steps=_STEPS_TO_IMPROVE), hasty=True)
        if word is None:
            raise
        return word, False


def _constructed(spec: Dfa, team: Distribution, deadline: Deadline) -> Word | None:
    with suppress(OverLimit):
        Budget(deadline).spend()
        safe = paper.safe_language(spec, team, paper.team_language(spec, team))
        return _cheapest(WordSearch(safe, team), deadline)[0]
    return None


def _unsafe(status: PlanStatus, reason: str, word: Word, breach: Word | None) -> Choice:
    if breach is not None:
        reason += (
            f": for example, robots that follow '{' '.join(word)}' may serve "
            f"'{' '.join(breach)}', which breaks the spec, as only a shared request makes "
            "one robot wait for another"
        )
    return Choice(status, word, reason=reason, breach=breach)
