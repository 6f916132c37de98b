"""Many subscriptions that rclpy's executor serves as one.

The executor makes a task for each message, which costs more than the supervisor spends on a pose.
"""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.waitable import NumberOfEntities, Waitable

from mrplan_ros.nodes.qos import LEAN_SUBSCRIPTION


class _Unserved(MutuallyExclusiveCallbackGroup):
    """Keeps the executor from waiting on a subscription itself."""

    def can_execute(self, entity: object) -> bool:
        return False


class SubscriptionBatch(Waitable):
    """Hands over serialised messages. Its subscriptions last as long as the node."""

    def __init__(self, node: Node) -> None:
        super().__init__(node.default_callback_group)
        self._node, self._unserved = node, _Unserved()
        self._subscriptions: list[Any] = []
        self._indices: list[int] = []
        self._ready: list[Any] = []
        node.add_waitable(self)

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[bytes], None], qos: QoSProfile
    ) -> None:
        self._subscriptions.append(
            self._node.create_subscription(
                kind,
                topic,
                callback,
                qos,
                raw=True,
                callback_group=self._unserved,
                event_callbacks=LEAN_SUBSCRIPTION,
            )
        )

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        pass

    def get_num_entities(self) -> NumberOfEntities:
        return NumberOfEntities(num_subs=len(self._subscriptions))

    def add_to_wait_set(self, wait_set: Any) -> None:
        self._indices = [wait_set.add_subscription(each.handle) for each in self._subscriptions]

    def is_ready(self, wait_set: Any) -> bool:
        waited = zip(self._subscriptions, self._indices, strict=False)
        self._ready = [each for each, index in waited if wait_set.is_ready("subscription", index)]
        return bool(self._ready)

    def take_data(self) -> list[Any]:
        return self._ready

    async def execute(self, taken_data: list[Any]) -> None:
        for each in taken_data:
            if taken := each.handle.take_message(each.msg_type, True):
                each.callback(taken[0])
