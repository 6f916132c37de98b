"""The console node: a page that shows the run, and takes an operator's commands.

The executor's thread alone touches the scene, and leaves an immutable snapshot for the server's
threads. Those call services themselves, so that a stop never queues behind a picture.
"""

import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from pathlib import Path
from queue import SimpleQueue
from threading import Event as Flag
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger

from mrplan_ros.console.address import Address
from mrplan_ros.console.dashboard import Dashboard
from mrplan_ros.console.picture import Picture
from mrplan_ros.console.server import Arguments, Handler, Refusal, Server, Site, argument
from mrplan_ros.execution.messages import Event
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.scene_node import SceneNode

BRIDGE_ENTRY = "mrplan_bridge: "
FRAME_SECONDS = 0.1
UNWATCHED_FRAME_SECONDS = 0.5
# Pictures get at most this share of the time, or events and answers would queue behind them.
DRAWING_SHARE = 0.3
WATCHED_SECONDS = 2.0
ANSWER_SECONDS = 3.0
REPEAT_SECONDS = 0.1
# Time for a browser to fetch how the run ended.
LINGER_SECONDS = 1.0


@dataclass(frozen=True)
class _Snapshot:
    picture: Picture
    summary: dict[str, Any]
    events: tuple[dict[str, Any], ...]
    taken_at: float
    status_at: float


class ConsoleNode(SceneNode):
    """Serves the console. Its parameter `listen` is PORT or HOST:PORT."""

    def __init__(self) -> None:
        super().__init__("mrplan_console")
        address = Address.parse(self.parameter("listen", "127.0.0.1:0", "HOST:PORT to serve on"))
        self._dashboard = Dashboard(self.scenario)
        self._life = uuid.uuid4().hex
        self._watched_at = -WATCHED_SECONDS
        self._rest_until = 0.0
        self._exit_at: float | None = None
        self._jobs: SimpleQueue[tuple[Callable[[], object], Future]] = SimpleQueue()
        self._wake = self.create_guard_condition(self._do_jobs)
        self._triggers = {
            name: self.create_client(Trigger, service)
            for name, service in (topics.CONTROLS | topics.HALTS).items()
        }
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.HISTORY)
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._on_health, qos.QUEUE)
        self._no_battery = set(self.scenario.team)
        self.every(1.0, self._find_batteries)
        self._snapshot = self._snapshot_after(Picture())
        self.every(FRAME_SECONDS, self._refresh)
        commands: dict[str, Handler] = {name: partial(self._call, name) for name in self._triggers}
        commands |= {"goal": self._goal, "hello": lambda _: {}}
        self._server = Server(address, Site("console.html", {"state": self._state}, commands))
        # Not through ROS's log, which would publish the secret on /rosout.
        print(f"console: {self._server.url}", file=sys.stderr, flush=True)

    def begin_stop(self) -> None:
        self._exit_at = time.monotonic() + LINGER_SECONDS * self._watched

    def may_exit(self) -> bool:
        """The emergency stop stays at hand while drones land."""
        now = time.monotonic()
        if self._watched and self._dashboard.drones_up(now):
            self.begin_stop()
        return now >= (self._exit_at or 0.0)

    def close(self) -> None:
        self._server.server_close()

    @property
    def _watched(self) -> bool:
        return time.monotonic() - self._watched_at < WATCHED_SECONDS

    def _on_event(self, event: Event) -> None:
        super()._on_event(event)
        self._dashboard.hear_event(event)

    def _find_batteries(self) -> None:
        """Each subscription slows every spin, so there is none for a robot that reports nothing."""
        for name in [n for n in self._no_battery if self.publishers_on(topics.battery(n))]:
            self._no_battery.remove(name)
            self.create_subscription(
                BatteryState,
                topics.battery(name),
                partial(self._on_battery, name),
                qos.NEWEST,
                event_callbacks=qos.LEAN_SUBSCRIPTION,
            )

    def _on_battery(self, robot: str, message: BatteryState) -> None:
        self._dashboard.hear_battery(time.monotonic(), robot, message.voltage)

    def _on_health(self, message: DiagnosticArray) -> None:
        for entry in message.status:
            robot = entry.name.removeprefix(BRIDGE_ENTRY)
            if entry.name.startswith(BRIDGE_ENTRY) and robot in self.scenario.team:
                trouble = "" if entry.level == DiagnosticStatus.OK else entry.message
                values = {pair.key: pair.value for pair in entry.values}
                self._dashboard.hear_link(time.monotonic(), robot, trouble, values)

    def _refresh(self) -> None:
        began = time.monotonic()
        due = self._watched or began - self._snapshot.taken_at > UNWATCHED_FRAME_SECONDS
        if due and began >= self._rest_until:
            self._snapshot = self._snapshot_after(self._snapshot.picture)
            self._rest_until = began + min((time.monotonic() - began) / DRAWING_SHARE, 1.0)

    def _snapshot_after(self, picture: Picture) -> _Snapshot:
        picture, now = picture.followed_by(self._shapes()), time.monotonic()
        summary = self._dashboard.summary(now, self._scene.status) | {
            "title": f"{Path(self.scenario_path).name} {self.get_namespace().rstrip('/')}".strip(),
            "notice": self._scene.notice,
            "connected": self._triggers["emergency_stop"].service_is_ready(),
            "closing": self._exit_at is not None,
        }
        return _Snapshot(picture, summary, self._dashboard.events, now, self._status_at)

    def _do_jobs(self) -> None:
        while not self._jobs.empty():
            job, outcome = self._jobs.get()
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(job())
                except Exception as error:
                    # No click may take the emergency stop down with it.
                    outcome.set_exception(error)

    # The rest runs in the server's threads.

    def _state(self, query: Arguments) -> dict[str, Any]:
        self._watched_at, snapshot = time.monotonic(), self._snapshot
        picture = event = 0
        if query.get("life") == self._life:
            with suppress(KeyError, ValueError):
                picture, event = int(query["picture"]), int(query["event"])
        return snapshot.summary | {
            "life": self._life,
            "age": self._watched_at - snapshot.status_at if snapshot.status_at else None,
            "picture": snapshot.picture.number,
            "shapes": snapshot.picture.since(picture),
            "events": [entry for entry in snapshot.events if entry["number"] > event],
        }

    def _call(self, name: str, _: Arguments) -> dict[str, Any]:
        """A halt is repeated until it is acknowledged. Nothing else may be done twice."""
        client, answered, calls = self._triggers[name], Flag(), list[Any]()
        deadline = time.monotonic() + ANSWER_SECONDS
        try:
            while time.monotonic() < deadline:
                if name in topics.HALTS or (not calls and client.service_is_ready()):
                    calls.append(client.call_async(Trigger.Request()))
                    calls[-1].add_done_callback(lambda _: answered.set())
                answered.wait(REPEAT_SECONDS)
                if answer := next((call.result() for call in calls if call.done()), None):
                    return {"success": answer.success, "message": answer.message}
        finally:
            for call in calls:
                client.remove_pending_request(call)
        service = self.resolve_service_name(client.srv_name)
        raise Refusal(HTTPStatus.GATEWAY_TIMEOUT, f"no answer from {service}")

    def _goal(self, arguments: Arguments) -> dict[str, Any]:
        x, y = (float(argument(arguments, axis, int, float)) for axis in "xy")
        robot = argument(arguments, "robot", str, type(None))

        def send() -> dict[str, Any]:
            if not self._missions.get_subscription_count():
                return {"success": False, "message": "no supervisor is listening"}
            mission = self._clicks.goal_pose((x, y), self._positions(), robot)
            self._send(mission)
            return {"success": mission is not None, "message": self._clicks.notice}

        outcome: Future[dict[str, Any]] = Future()
        self._jobs.put((send, outcome))
        self._wake.trigger()
        if not wait([outcome], ANSWER_SECONDS).done and outcome.cancel():
            raise Refusal(HTTPStatus.GATEWAY_TIMEOUT, "the console is too busy: try again")
        return outcome.result()
