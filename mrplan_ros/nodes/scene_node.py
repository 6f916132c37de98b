"""What the marker node and the console share: a scene that follows the run, and clicks on it."""

import time

from std_msgs.msg import String

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import Event, Status
from mrplan_ros.model.plans import Plan
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.views.clicks import Clicks
from mrplan_ros.views.scene import Key, Scene, Shape

NOTICE_SECONDS = 10.0
# A robot with no pose of its own for this long is drawn where the supervisor sees it.
POSE_SECONDS = 1.0


class SceneNode(ScenarioNode):
    """Whatever is fed to the scene here shows in RViz and in the browser alike."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._scene = Scene(self.workspace)
        self._clicks = Clicks(self.workspace, self._scene.robot_radius)
        self._notice_until = self._status_at = 0.0
        self._posed_at: dict[str, float] = {}
        self._missions = self.create_publisher(String, topics.ORDERS["mission"], qos.QUEUE)
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.subscribe_json(topics.ACTIVE_PLAN, Plan, self._on_plan, qos.LATCHED)

    def _on_status(self, status: Status) -> None:
        if self._scene.status and status.duration < self._scene.status.duration:
            self._scene.clear_trails()
        if not status.plan_id and self._scene.status and self._scene.status.plan_id:
            self._on_plan(Plan("ok"))
        self._scene.status, self._status_at = status, time.monotonic()
        self._clicks.hear(status)
        for name, robot in status.robots.items():
            posed = time.monotonic() - self._posed_at.get(name, 0.0) < POSE_SECONDS
            if robot.position and not posed and name in self.scenario.team:
                height = robot.height or self._scene.positions.get(name, (0.0, 0.0, 0.0))[2]
                self._scene.move(name, (*robot.position, height))

    def _on_plan(self, plan: Plan) -> None:
        cells = (cell for route in plan.routes.values() for cell in route.cells)
        if max(cells, default=0) < len(self.workspace):
            self._scene.show_plan(plan)
            self._clicks.follow(plan)

    def _on_event(self, event: Event) -> None:
        if event.kind in ("refused", "no_plan"):
            self._clicks.take_back()
        if event.kind in ("refused", "no_plan", "violation"):
            self._notify(f"refused {event.text}" if event.kind == "refused" else event.text)

    def _positions(self) -> dict[str, Point]:
        return {name: position[:2] for name, position in self._scene.positions.items()}

    def _send(self, mission: str | None) -> None:
        """Passes on what a click has given."""
        if mission:
            self._missions.publish(String(data=mission))
        self._notify(self._clicks.notice)

    def _notify(self, text: str) -> None:
        self._scene.notice, self._notice_until = text, time.monotonic() + NOTICE_SECONDS

    def _shapes(self) -> dict[Key, Shape]:
        if time.monotonic() > self._notice_until and not self._clicks.unfinished:
            self._scene.notice = ""
        return self._scene.shapes(self._clicks.points)
