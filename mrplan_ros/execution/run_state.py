"""Where a run stands, and the events of the present step."""

from dataclasses import dataclass, field

from mrplan_ros.execution.messages import Event, State


@dataclass
class RunState:
    """Shared by the supervisor's parts, any of which may report an event or end the run."""

    phase: State = "waiting"
    """Never `paused`: a pause leaves the phase as it is."""
    reason: str = ""
    paused: bool = False
    now: float = 0.0
    elapsed: float = 0.0
    """Since the last step."""
    start_ordered: float | None = None
    began: float | None = None
    ended: float | None = None
    idle_since: float = 0.0
    """When the present plan, or the lack of one, began."""
    events: list[Event] = field(default_factory=list)

    @property
    def active(self) -> bool:
        return self.phase in ("planning", "running")

    @property
    def state(self) -> State:
        return "paused" if self.paused and self.active else self.phase

    @property
    def duration(self) -> float:
        until = self.now if self.ended is None else self.ended
        return 0.0 if self.began is None else until - self.began

    def begin_step(self, now: float) -> None:
        self.elapsed, self.now, self.events = now - self.now, now, []

    def emit(self, kind: str, text: str, robot: str = "", **data: object) -> None:
        self.events.append(Event(self.now, kind, robot, text, data))

    def end(self, state: State, reason: str) -> None:
        self.phase, self.reason, self.ended = state, reason, self.now
        self.emit(state, reason)

    def keep_waiting(self, what: str, timeout: float) -> None:
        """Fails the run once it has had nothing to do for too long."""
        if self.paused:
            self.idle_since = self.now
        elif self.now - self.idle_since > timeout:
            self.end("failed", f"gave up after {timeout:g} s: {what}")
