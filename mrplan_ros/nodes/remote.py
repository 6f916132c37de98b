"""The client's node: it hears a live system, and tells it things, each within a deadline."""

import os
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Condition, Thread
from threading import Event as Flag
from typing import Any, TypeVar

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String
from std_srvs.srv import Trigger

from mrplan_ros.execution.messages import Event, Status
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.deployment import ros_arguments
from mrplan_ros.nodes.domains import chosen_domain
from mrplan_ros.nodes.protocol import Receipt, digest
from mrplan_ros.nodes.startup import POLL_SECONDS, ros_session

T = TypeVar("T")

# What may be said twice is repeated until it is answered, after so many seconds.
_REPEATS = {"task": 1.0, "cancel": 1.0, "land": 0.2, "emergency_stop": 0.2}
# A supervisor that has been silent for so long is taken to be gone.
_SILENCE_SECONDS = 3.0


class Remote(JsonNode):
    """Callbacks run in a thread of their own. Waits raise TimeoutError."""

    def __init__(self, context: Context) -> None:
        super().__init__(f"mrplan_client_{os.getpid()}_{uuid.uuid4().hex[:6]}", context=context)
        self.status: Status | None = None
        self.tasks = TaskLog()
        self.no_plan = ""
        """The text of the last such event."""
        self._status_at = 0.0
        self._doubtful = -1
        """How many more statuses may be older than the last answer; -1 once one is not."""
        self._receipts: deque[Receipt] = deque(maxlen=qos.QUEUE.depth)
        self._news = Condition()
        self._orders = {
            kind: self.create_publisher(String, topics.ORDERS[kind], qos.QUEUE)
            for kind in ("mission", "task", "cancel")
        }
        self._triggers = {
            kind: self.create_client(Trigger, name)
            for kind, name in (topics.CONTROLS | topics.HALTS).items()
        }
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.NEWS)
        self.subscribe_json(topics.RECEIPTS, Receipt, self._on_receipt, qos.RECEIPTS)

    def wait(self, outcome: Callable[[], T | None], what: str, timeout: float) -> T:
        """Until `outcome` gives something."""
        deadline = time.monotonic() + timeout
        with self._news:
            while (found := outcome()) is None:
                if (left := deadline - time.monotonic()) <= 0:
                    raise TimeoutError(f"waited {timeout:g} s for {what}{self._hint()}")
                self._news.wait(min(left, POLL_SECONDS))
            return found

    @property
    def current(self) -> Status | None:
        """The status, if it is recent and shows all that has been answered."""
        return None if self._silent or self._doubtful >= 0 else self.status

    @property
    def last_word(self) -> Status | None:
        """The last status of a supervisor that has gone."""
        return self.status if self._silent and self._doubtful < 1 else None

    def tell(self, kind: str, text: str, timeout: float) -> Receipt:
        """Publishes an order, and gives its answer."""
        # The comment tells this order's receipt from that of an equal one.
        text = f"{text}\n# {uuid.uuid4().hex}"
        publisher, mark, due = self._orders[kind], digest(text), 0.0

        def outcome() -> Receipt | None:
            nonlocal due
            if answer := next((each for each in self._receipts if each.digest == mark), None):
                # Topics keep no order among themselves, so one status may be under way.
                self._doubtful = 1
                if answer.task is not None:
                    self.tasks.renew(answer.task)
                return answer
            if time.monotonic() >= due and not self._silent and publisher.get_subscription_count():
                publisher.publish(String(data=text))
                due = time.monotonic() + _REPEATS.get(kind, timeout + 1)
            return None

        return self.wait(outcome, f"an answer to the {kind}", timeout)

    def call(self, kind: str, timeout: float) -> tuple[bool, str]:
        """Calls a service, and gives whether it succeeded and its message."""
        client, calls, due = self._triggers[kind], list[Any](), 0.0

        def outcome() -> Any:
            nonlocal due
            # A server drops its answer to a client that it has yet to find. Ours are older than
            # the subscription to the status, so a supervisor that is heard has found them.
            found = kind in _REPEATS or not self._silent
            if time.monotonic() >= due and found and client.service_is_ready():
                calls.append(client.call_async(Trigger.Request()))
                due = time.monotonic() + _REPEATS.get(kind, timeout + 1)
            return next((call.result() for call in calls if call.done()), None)

        try:
            name = self.resolve_service_name(client.srv_name)
            answer = self.wait(outcome, f"an answer from {name}", timeout)
        finally:
            for call in calls:
                client.remove_pending_request(call)
        self._doubtful = 1
        return answer.success, answer.message

    @property
    def _silent(self) -> bool:
        return self.status is None or time.monotonic() - self._status_at > _SILENCE_SECONDS

    def _hint(self) -> str:
        if not self._silent:
            return ""
        where = f"{self.resolve_topic_name(topics.STATUS)} on ROS domain {chosen_domain() or 0}"
        return f"; no supervisor is publishing {where}"

    def _on_status(self, status: Status) -> None:
        with self._news:
            self._status_at, self._doubtful = time.monotonic(), max(self._doubtful - 1, -1)
            self.status, complete = status, status.state != "waiting" and self._doubtful < 0
            self.tasks.hear_status(status.tasks, complete=complete)
            self._news.notify_all()

    def _on_event(self, event: Event) -> None:
        with self._news:
            self.tasks.hear(task_in(event))
            self.no_plan = event.text if event.kind == "no_plan" else self.no_plan

    def _on_receipt(self, receipt: Receipt) -> None:
        with self._news:
            self._receipts.append(receipt)
            self._news.notify_all()


@contextmanager
def remote(namespace: str) -> Iterator[Remote]:
    """In a ROS context of its own, so that the caller's nodes are left alone."""
    context, closing = Context(), Flag()
    with ros_session(ros_arguments(namespace, {}), context):
        node, executor = Remote(context), SingleThreadedExecutor(context=context)
        executor.add_node(node)

        def serve() -> None:
            while not closing.is_set():
                executor.spin_once(POLL_SECONDS)

        thread = Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield node
        finally:
            closing.set()
            thread.join()
            executor.shutdown()
            node.destroy_node()
