"""The execution net: a plan as a marked graph, also known as an action dependency graph
(Hönig, Kiesel, Tinka, Durham and Ayanian, "Persistent and robust execution of MAPF schedules in
warehouses", 2019).

It has a transition for each step of each robot, a place between a robot's consecutive steps, and
a place for each "after you". Robots that meet share a transition. It cannot deadlock exactly when
it has no cycle without a token (Commoner, Holt, Even and Pnueli, "Marked directed graphs", 1971).
"""

from collections.abc import Iterable, Mapping

from mrplan_ros.model.plans import Wait

# Waits are rounded to a tenth of a millimetre.
ROUNDING = 2e-4


class ExecutionNet:
    """The net as the supervisor plays it.

    Each transition fires once, and a robot's fire in order. So the marking is known from how far
    along its path each robot's steps have fired, and needs no matrix.
    """

    def __init__(self) -> None:
        self._fired: dict[str, float] = {}
        self._waits: dict[str, list[Wait]] = {}
        self._taken: dict[str, int] = {}
        """How many of its "after you" places are known to have had their token."""

    def add(self, robot: str, waits: Iterable[Wait]) -> None:
        """Puts a robot's token before the first step of a new route."""
        self._fired[robot] = 0.0
        self.replace_waits(robot, waits)

    def remove(self, robot: str) -> None:
        """Takes out a robot's steps, and every wait for them."""
        for name, waits in self._waits.items():
            self.replace_waits(name, (wait for wait in waits if robot not in (name, wait.leader)))

    def replace_waits(self, robot: str, waits: Iterable[Wait]) -> None:
        self._waits[robot], self._taken[robot] = sorted(waits), 0

    def go_round(self, robot: str, last_lap: float, laps: Mapping[str, float]) -> None:
        """Puts a robot's token back by a lap, from the last one, which begins at `last_lap`.

        This closes the marked graph's cycles: the waits of that lap are there again for the next.
        """
        lap = laps[robot]
        self._fired[robot] -= lap
        for waits in self._waits.values():
            waits[:] = [
                w._replace(needed=w.needed - lap) if w.leader == robot else w for w in waits
            ]
        again = [w for w in self._waits[robot] if w.before >= last_lap - ROUNDING]
        this = (wait._replace(before=wait.before - lap) for wait in again)
        following = (w._replace(needed=w.needed + laps[w.leader]) for w in again if laps[w.leader])
        self.replace_waits(robot, [*this, *following])

    def waits(self, robot: str) -> list[Wait]:
        return self._waits[robot]

    def fire(self, robot: str, along: float) -> None:
        """Fires a robot's steps up to where it has been seen, as far as they are enabled."""
        if along > self._fired[robot]:
            wait = self.first_empty(robot)
            enabled = along if wait is None else min(along, wait.before)
            self._fired[robot] = max(self._fired[robot], enabled)

    def first_empty(self, robot: str) -> Wait | None:
        """The first "after you" ahead of a robot that holds no token. It may go as far."""
        waits, taken = self._waits[robot], self._taken[robot]
        while (
            taken < len(waits)
            and self._fired[waits[taken].leader] >= waits[taken].needed - ROUNDING
        ):
            taken += 1
        self._taken[robot] = taken
        return waits[taken] if taken < len(waits) else None

    def empty(self, robot: str) -> list[Wait]:
        """All that hold no token."""
        waits = self._waits[robot][self._taken[robot] :]
        return [wait for wait in waits if self._fired[wait.leader] < wait.needed]
