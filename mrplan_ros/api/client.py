"""`Client`."""

import json
import math
import uuid
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import ENDED, Status
from mrplan_ros.model.tasks import TaskState
from mrplan_ros.nodes.startup import require_ros
from mrplan_ros.nodes.topics import checked_namespace
from mrplan_ros.scenario.documents import parse_yaml

ANSWER_SECONDS = 20.0
RESULT_SECONDS = 3600.0


class Client:
    """Commands a team that `mrplan run` or a launch file has started.

    A refusal raises MrplanError. Every wait has a deadline, and raises TimeoutError at it.
    """

    def __init__(self, namespace: str = "", *, timeout: float = ANSWER_SECONDS) -> None:
        """`timeout`: seconds to wait for the system to be found and to answer, in each call."""
        require_ros()
        from mrplan_ros.nodes.remote import remote

        self._timeout = _checked(timeout)
        stack = ExitStack()
        self._remote = stack.enter_context(remote(checked_namespace(namespace)))
        self._close = weakref.finalize(self, stack.close)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Leaves the ROS graph. The team goes on."""
        self._close()

    def status(self) -> dict[str, Any]:
        """What `/mrplan/status` holds."""
        return _plain(self._remote.wait(lambda: self._remote.current, "a status", self._timeout))

    def send_mission(self, mission: Mapping[str, Any] | str) -> None:
        """Replaces the mission by a `mission` section, given as plain data or as YAML."""
        self._remote.no_plan = ""
        self._tell("mission", mission if isinstance(mission, str) else _as_text(mission))

    def wait_for_mission(self, timeout: float = RESULT_SECONDS) -> dict[str, Any]:
        """The status once the mission has ended, with `no_plan` if there was none for it."""
        remote = self._remote

        def outcome() -> dict[str, Any] | None:
            if (status := remote.current or remote.last_word) is None:
                return None
            ended = status.state in ENDED
            if remote.no_plan and (ended or not status.progress.closed):
                # The team may have gone back to its old mission.
                failure = {"state": "failed", "reason": remote.no_plan, "no_plan": True}
                return _plain(status) | failure
            return (
                _plain(status) | {"no_plan": status.reason.startswith("no plan")} if ended else None
            )

        return remote.wait(outcome, "the mission's end", _checked(timeout))

    def send_task(self, task: Mapping[str, Any] | str) -> str:
        """Gives the task's id once it is accepted. Without an `id` it gets a random one."""
        data = parse_yaml(task) if isinstance(task, str) else task
        if not isinstance(data, Mapping):
            raise MrplanError("expected a task, as in {pick: shelf, drop: [3, 1]}")
        task_id = uuid.uuid4().hex[:12] if data.get("id") is None else data["id"]
        self._tell("task", _as_text({**data, "id": task_id}))
        return str(task_id)

    def cancel(self, task_id: str) -> None:
        """Refused once a robot has begun to take up the load."""
        self._tell("cancel", task_id)

    def wait_for_task(self, task_id: str, timeout: float = RESULT_SECONDS) -> dict[str, Any]:
        """`id`, `state`, `robot`, `released`, `picked`, `dropped` and `reason`, at its end."""

        def outcome() -> TaskState | None:
            state = self._remote.tasks.get(task_id)
            return None if state is None or state.open else state

        return self._remote.wait(outcome, f"the end of task {task_id}", _checked(timeout)).result

    def start(self) -> str:
        """Takes off and starts. This and the following give the system's answer."""
        return self._call("start")

    def pause(self) -> str:
        """Robots hold where they are."""
        return self._call("pause")

    def resume(self) -> str:
        """Robots go on after a pause."""
        return self._call("resume")

    def land(self) -> str:
        """Aborts the mission: robots stop and drones land."""
        return self._call("land")

    def emergency_stop(self) -> str:
        """Aborts the mission: robots stop, and drones cut their motors and fall."""
        return self._call("emergency_stop")

    def _tell(self, kind: str, text: str) -> None:
        if not (receipt := self._remote.tell(kind, text, self._timeout)).success:
            raise MrplanError(f"refused {receipt.message}")

    def _call(self, kind: str) -> str:
        success, message = self._remote.call(kind, self._timeout)
        if not success:
            raise MrplanError(f"refused {message}")
        return message


def _checked(timeout: float) -> float:
    if not (isinstance(timeout, int | float) and 0 <= timeout < math.inf):
        raise MrplanError(f"timeout: expected a finite number of seconds, got {timeout!r}")
    return timeout


def _as_text(data: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise MrplanError(f"expected plain data, got a {type(value).__name__}")
        return value.tolist()

    return json.dumps(dict(data), default=plain, ensure_ascii=False)


def _plain(status: Status) -> dict[str, Any]:
    data: dict[str, Any] = json.loads(wire.encode(status))
    return {key: value for key, value in data.items() if key not in ("version", "type")}
