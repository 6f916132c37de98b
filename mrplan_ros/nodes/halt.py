"""The `land` and `emergency_stop` services.

The supervisor and every bridge offer them, so they work while any of these lives. A middleware
may hand a call to just one of several servers, so the one that gets it tells the others.
"""

import time
import uuid
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Literal

from std_srvs.srv import Trigger

from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.protocol import Halt

HaltAction = Literal["land", "emergency_stop"]

REPEAT_SECONDS = 1.0


class HaltServices:
    """Calls `act` at least once for every call of either service, on whichever node."""

    def __init__(self, node: JsonNode, act: Callable[[HaltAction], object]) -> None:
        self._act = act
        self._seen: deque[str] = deque(maxlen=256)
        self._repeat_until: dict[Halt, float] = {}
        self._publisher = node.json_publisher(topics.HALT, qos.QUEUE)
        node.subscribe_json(topics.HALT, Halt, self._obey, qos.QUEUE)
        node.create_service(Trigger, topics.LAND, partial(self._serve, "land"))
        node.create_service(Trigger, topics.EMERGENCY_STOP, partial(self._serve, "emergency_stop"))
        node.every(0.1, self._repeat)

    def _serve(
        self, action: HaltAction, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        halt = Halt(action, uuid.uuid4().hex)
        self._obey(halt)
        self._repeat_until[halt] = time.monotonic() + REPEAT_SECONDS
        self._repeat()
        response.success = True
        response.message = "landing" if action == "land" else "stopping at once"
        return response

    def _obey(self, halt: Halt) -> None:
        if halt.id not in self._seen:
            self._seen.append(halt.id)
            self._act(halt.action)

    def _repeat(self) -> None:
        for halt, until in list(self._repeat_until.items()):
            self._publisher.publish(halt)
            if time.monotonic() > until:
                del self._repeat_until[halt]
