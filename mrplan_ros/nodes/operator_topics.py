"""What operators and users' nodes tell the supervisor, and the work that it asks of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from mrplan_ros.execution.messages import Event, Fact, Order, Status
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.plans import done_fact
from mrplan_ros.model.tasks import TaskState
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.protocol import Receipt, digest
from mrplan_ros.scenario.search import FOUND, signal_fact


class OperatorTopics:
    """`obey` carries out an order, and gives whether it did and what to answer."""

    def __init__(
        self,
        node: ScenarioNode,
        obey: Callable[[Order], tuple[bool, str]],
        learn: Callable[[Fact], object],
    ) -> None:
        self._node = node
        self._obey = obey
        self._learn = learn
        self._due: dict[str, str] = {}
        self._signals: set[str] = set()
        self._tasks: list[TaskState] = []
        self._receipts = node.json_publisher(topics.RECEIPTS, qos.RECEIPTS)
        self._work = {
            name: node.create_publisher(
                String, topics.work(name), qos.LATCHED, event_callbacks=qos.LEAN_PUBLISHER
            )
            for name in node.scenario.team
        }
        for kind, service in topics.CONTROLS.items():
            node.create_service(Trigger, service, partial(self._serve, kind))
        for kind, topic in topics.ORDERS.items():
            node.create_subscription(String, topic, partial(self._on_order, kind), qos.QUEUE)
        node.subscribe_json(topics.FACTS, Fact, learn, qos.QUEUE)
        node.create_subscription(String, topics.WORK_DONE, self._on_work_done, qos.QUEUE)
        node.create_subscription(String, topics.FOUND, self._on_found, qos.QUEUE)

    def hear(self, event: Event) -> None:
        self._tasks = self._tasks or list(task_in(event))

    def follow(self, status: Status) -> None:
        self._publish_work(status)
        search = (status.progress.mission or self._node.scenario.mission).search
        for name in set(search.signals if search else ()) - self._signals:
            self._signals.add(name)
            callback = partial(self._on_signal, name)
            self._node.create_subscription(Bool, topics.signal(name), callback, qos.QUEUE)

    def _publish_work(self, status: Status) -> None:
        """Repeats each label that is due, so that a lost request or answer is made up for."""
        for name, robot in status.robots.items():
            if robot.work or self._due.get(name) != robot.work:
                self._work[name].publish(String(data=robot.work))
            self._due[name] = robot.work

    def _serve(self, kind: Any, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._obey(Order(kind))
        return response

    def _on_order(self, kind: Any, message: String) -> None:
        self._tasks = []
        text = message.data if kind in ("mission", "task") else message.data.strip()
        success, answer = self._obey(Order(kind, text))
        # An order is obeyed before anything else happens to a task in that step.
        task = self._tasks[0] if self._tasks and success and kind == "task" else None
        self._receipts.publish(Receipt(digest(message.data), success, answer, task))

    def _on_work_done(self, message: String) -> None:
        # An answer that is late or repeated must not end work that has yet to be asked for.
        if message.data and message.data in self._due.values():
            self._learn(Fact(done_fact(message.data), True))

    def _on_found(self, message: String) -> None:
        self._learn(Fact(FOUND, message.data.strip()))

    def _on_signal(self, name: str, message: Bool) -> None:
        self._learn(Fact(signal_fact(name), message.data))
