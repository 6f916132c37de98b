"""From a wish to start to `Order("start")`: the planner, poses, take-off, or an earlier mission."""

from typing import Literal

from mrplan_ros.execution.messages import Input, Order, Status
from mrplan_ros.nodes.flight_director import FlightDirector
from mrplan_ros.nodes.protocol import PlannerState

# An operator's start lapses, so that nothing takes off long after they have turned away.
START_LAPSES_SECONDS = 30.0
# A bridge forgets the fault of its last flight when it hears from a new supervisor.
FAULT_SETTLES_SECONDS = 1.0
# Drones that an earlier supervisor left in the air are taken over in this time, or landed.
TAKE_OVER_SECONDS = 10.0
PLANNER = "the planner"
OPERATOR = "the operator's start"


class StartSequence:
    """Plain logic on the caller's clock, for as long as the supervisor is `waiting`."""

    def __init__(
        self, director: FlightDirector, fingerprint: str, *, autostart: bool, may_take_over: bool
    ) -> None:
        self._director = director
        self._fingerprint = fingerprint
        self._autostart = autostart
        self._may_take_over = may_take_over
        self._stage: Literal["ground", "take_off", "held", "started"] = "ground"
        self._asked_at: float | None = None
        self._fault_since: float | None = None
        self._first_review: float | None = None
        self.awaited = PLANNER

    @property
    def held(self) -> bool:
        """A paused mission was taken over, and stays paused until it is asked to go on."""
        return self._stage == "held"

    def ask(self, now: float, status: Status, planner: PlannerState | None) -> str:
        """An operator's start. Gives the reason if it is refused."""
        refusal = self._obstacle(status, planner) if self._stage == "ground" else ""
        if not refusal:
            self._asked_at = now
        return refusal

    def review(self, now: float, status: Status, planner: PlannerState | None) -> list[Input]:
        """What to tell the supervisor now."""
        if self._first_review is None:
            self._first_review = now
        if self._asked_at is not None and now - self._asked_at > START_LAPSES_SECONDS:
            self._asked_at = None
        if self._stage == "ground":
            overdue = now - self._first_review > TAKE_OVER_SECONDS
            if self._may_take_over and planner and planner.checkpoint:
                return self._take_over(now, planner, planner.checkpoint, overdue)
            if self._director.in_the_air():
                lost = "the supervisor was restarted in flight and found no mission to take up"
                return [Order("fail", lost)] if overdue or planner else []
            if failure := self._prepare(now, status, planner):
                return [Order("fail", failure)]
        if self._stage == "held" and self._asked_at is not None:
            self._stage = "take_off"
        if self._stage == "take_off":
            self.awaited = "take-off"
            if self._director.airborne(status.progress.withdrawn):
                self._stage, self.awaited = "started", "a good pose of every robot"
                return [Order("start")]
        return []

    def _prepare(self, now: float, status: Status, planner: PlannerState | None) -> str:
        """Orders the take-off once all is ready. Gives the reason if it never will be."""
        if obstacle := self._obstacle(status, planner):
            self.awaited, self._asked_at = f"a remedy: {obstacle}", None
            self._fault_since = now if self._fault_since is None else self._fault_since
            settled = now - self._fault_since > FAULT_SETTLES_SECONDS
            return obstacle if self._autostart and settled else ""
        self._fault_since = None
        # Of a pose that is not believed the supervisor gives the cause, once it is told to start.
        # But no drone takes off for that.
        unseen = [
            name
            for name, robot in status.robots.items()
            if (robot.activity == "stale" or robot.position is None)
            and robot.activity != "withdrawn"
            and (self._director.flies(name) or not robot.complaint)
        ]
        self.awaited = (
            ("" if planner else PLANNER)
            or self._director.awaited(now, status.progress.withdrawn)
            or (f"a pose of {', '.join(unseen)}" if unseen else "")
            or ("" if self._autostart or self._asked_at is not None else OPERATOR)
        )
        if not self.awaited:
            self._director.take_off(now)
            self._stage = "take_off"
        return ""

    def _obstacle(self, status: Status, planner: PlannerState | None) -> str:
        if planner and planner.fingerprint != self._fingerprint:
            return "the planner and the supervisor have different scenarios"
        if planner and planner.no_plan and status.progress.mission is None:
            return f"no plan: {planner.no_plan}"
        return self._director.fault(status.progress.withdrawn)

    def _take_over(
        self, now: float, planner: PlannerState, checkpoint: Status, overdue: bool
    ) -> list[Input]:
        self.awaited = "the bridges, to take up the mission"
        if planner.fingerprint != self._fingerprint:
            return [Order("fail", "the supervisor was restarted with a different scenario")]
        if not (self._director.all_heard() or overdue):
            return []
        if not self._director.take_over(now, checkpoint.progress.withdrawn):
            return [Order("fail", "the supervisor was restarted, and not every drone is still up")]
        self._stage = "held" if checkpoint.state == "paused" else "take_off"
        self.awaited = "resume: the mission was paused when the supervisor was restarted"
        self._asked_at = None
        return [checkpoint.handover]
