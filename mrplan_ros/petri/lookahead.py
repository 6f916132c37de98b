"""A limited-lookahead supervisor for any marked net, with its policies passed in.

After Kobayashi and Ushio, "An application of LLP supervisory control with Petri net models in
mobile robots", 2000. At each step it predicts every trace of a few transitions, marks the illegal
ones, keeps the supremal controllable sublanguage of the rest, and picks the best trace in it.
Whatever lies past the horizon is taken to be legal.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from mrplan_ros.petri.composition import MarkedNet, Marking, Transition

MAX_TREE_NODES = 20_000


@dataclass(eq=False, slots=True)
class PredictedTrace:
    """A node of the prediction tree, standing for the transitions that lead to it."""

    marking: Marking
    transition: Transition | None = None
    parent: "PredictedTrace | None" = None
    children: "list[PredictedTrace]" = field(default_factory=list)
    verdict: Literal["legal", "illegal", "trimmed"] = "legal"
    """`trimmed`: legal itself, but uncontrollable transitions lead from it to an illegal trace."""

    def steps(self) -> "list[PredictedTrace]":
        """The prefixes of the trace from the first transition on, itself included."""
        steps, node = [], self
        while node.parent is not None:
            steps.append(node)
            node = node.parent
        return steps[::-1]

    def names(self) -> tuple[str, ...]:
        return tuple(step.transition.name for step in self.steps() if step.transition)

    def supremal(self) -> "Iterator[PredictedTrace]":
        """The traces of the supremal controllable sublanguage, each before its extensions."""
        stack = [self]
        while stack:
            node = stack.pop()
            if node.verdict == "legal":
                yield node
                stack += reversed(node.children)


@dataclass(frozen=True)
class Decision:
    """A prediction tree, and the trace that was chosen in it."""

    tree: PredictedTrace
    depth: int
    """Less than the lookahead if a deeper tree would have been too large."""
    best: PredictedTrace | None
    """None if the sublanguage holds no transition."""
    score: tuple[float, ...]

    @property
    def command(self) -> Transition | None:
        """The transition to enable. None: enable nothing, and wait for the world."""
        first = self.best.steps()[0].transition if self.best else None
        return first if first and first.controllable else None


@dataclass(frozen=True)
class LookaheadSupervisor:
    """Chooses the next transition from a prediction tree of `lookahead` levels."""

    lookahead: int
    is_illegal: Callable[[PredictedTrace], bool]
    score: Callable[[PredictedTrace], tuple[float, ...]]
    """Higher is better; later entries break ties, and then the order of the net's transitions."""
    max_nodes: int = MAX_TREE_NODES

    def decide(self, net: MarkedNet, marking: Marking | None = None) -> Decision:
        """The choice at a marking, by default the net's own."""
        tree = PredictedTrace(net.marking if marking is None else marking)
        levels = self._predict(net, tree)
        for node in (node for level in reversed(levels) for node in level):
            if node.verdict == "legal" and any(map(_cannot_be_prevented, node.children)):
                node.verdict = "trimmed"
        longest = [
            node
            for node in tree.supremal()
            if node is not tree and all(child.verdict != "legal" for child in node.children)
        ]
        scored = ((self.score(trace), trace) for trace in longest)
        score, best = max(scored, key=lambda pair: pair[0], default=((), None))
        return Decision(tree, len(levels) - 1, best, score)

    def _predict(self, net: MarkedNet, tree: PredictedTrace) -> list[list[PredictedTrace]]:
        """The tree, level by level. What extends an illegal trace is never needed."""
        levels, size = [[tree]], 1
        known: dict[frozenset[tuple[str, int]], list[tuple[Transition, Marking]]] = {}
        while len(levels) <= self.lookahead:
            level = []
            for node in (node for node in levels[-1] if node.verdict == "legal"):
                key = frozenset(node.marking.items())
                if key not in known:
                    known[key] = net.successors(node.marking)
                level += [
                    PredictedTrace(after, transition, node) for transition, after in known[key]
                ]
                if len(levels) > 1 and size + len(level) > self.max_nodes:
                    return levels
            for child in level:
                assert child.parent is not None
                child.parent.children.append(child)
                if self.is_illegal(child):
                    child.verdict = "illegal"
            levels.append(level)
            size += len(level)
        return levels


def _cannot_be_prevented(child: PredictedTrace) -> bool:
    return child.verdict != "legal" and not (child.transition and child.transition.controllable)


def draw_tree(decision: Decision, *, max_lines: int = 60) -> str:
    """The tree as indented text. If it is long, only branches off the best trace are cut short."""
    chosen = set(decision.best.steps()) if decision.best else set()

    def lines(node: PredictedTrace, indent: str, depth: int) -> Iterator[str]:
        for child in node.children:
            assert child.transition is not None
            last = child is node.children[-1]
            hidden = depth <= 1 and child not in chosen and bool(child.children)
            notes = [
                "" if child.transition.controllable else " (uncontrollable)",
                "" if child.verdict == "legal" else f" [{child.verdict}]",
                " ..." if hidden else "",
                " *" if child in chosen else "",
            ]
            yield f"{indent}{'`-' if last else '|-'} {child.transition.name}{''.join(notes)}"
            if not hidden:
                yield from lines(child, indent + ("   " if last else "|  "), depth - 1)

    for depth in range(decision.depth, 0, -1):
        drawn = list(lines(decision.tree, "", depth))
        if len(drawn) <= max_lines:
            break
    return "\n".join(drawn)
