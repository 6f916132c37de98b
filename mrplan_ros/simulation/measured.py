"""What stands in for true positions when the robots are real: their poses, as far as believed."""

from mrplan_ros.execution.admission import Vector, point_of
from mrplan_ros.execution.messages import PoseSample, Status
from mrplan_ros.execution.poses import believe_frames, track_team
from mrplan_ros.scenario.schema import Scenario

# Poses that are further apart in time, in seconds, do not show how far apart two robots were.
_FRESH = 0.15


class MeasuredTeam:
    """Holds poses to the supervisor's standard, so that a glitch is not taken for a collision."""

    def __init__(self, scenario: Scenario) -> None:
        self._tracks = track_team(scenario)
        self._status: Status | None = None

    def take(self, now: float, sample: PoseSample) -> None:
        track = self._tracks[sample.robot]
        track.advance(now)
        track.take(now, sample)

    def hear(self, status: Status) -> None:
        self._status = status
        believe_frames(self._tracks, status.progress.facts)

    def positions(self) -> dict[str, Vector] | None:
        """None until all are known. One that was withdrawn unseen stands at its start."""
        withdrawn = self._status.progress.withdrawn if self._status else ()
        if not all(track.known or name in withdrawn for name, track in self._tracks.items()):
            return None
        return {
            name: point_of(t.sample) if t.sample else (t.position.real, t.position.imag, 0.0)
            for name, t in self._tracks.items()
        }

    def can_be_judged(self, now: float) -> bool:
        """Not while people may carry robots about, nor while only this process lacks a pose."""
        status = self._status
        if status is None or not status.plan_id or status.state == "paused":
            return False
        return all(
            now - track.arrived <= _FRESH or status.robots[name].activity in ("stale", "withdrawn")
            for name, track in self._tracks.items()
        )
