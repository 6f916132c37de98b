"""One supervisor's life in a live run: its inputs, its journal and its exchange with the planner."""

import uuid
from dataclasses import dataclass, replace

from mrplan_ros.execution.messages import Input, Output, Status
from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.plans import Plan, PlanRequest
from mrplan_ros.recording.journal import Journal, Page
from mrplan_ros.workspace.base import Workspace


@dataclass(frozen=True)
class Stepped:
    """What one step leaves to publish."""

    output: Output
    page: Page | None
    request: PlanRequest | None
    adopted: Plan | None


class Session:
    """Plain logic on the caller's clock.

    Every supervisor numbers its requests from the same start. On the wire the ids carry this
    session's name, so that an answer to an earlier supervisor is never taken for one to this.
    """

    def __init__(self, workspace: Workspace) -> None:
        name = uuid.uuid4().hex[:12]
        self._prefix = f"{name}/"
        self._supervisor = Supervisor(workspace)
        self._inputs: list[Input] = []
        self.journal = Journal(name)
        self.period = self._supervisor.period
        self.now: float | None = None
        self.status = self._supervisor.status()

    def add(self, item: Input) -> None:
        if isinstance(item, Plan):
            if not item.id.startswith(self._prefix):
                return
            item = replace(item, id=item.id.removeprefix(self._prefix))
        self._inputs.append(item)

    def step(self, now: float) -> Stepped:
        inputs, self._inputs = self._inputs, []
        self.now = now
        return self._stepped(now, inputs, self._supervisor.step(now, inputs))

    def refresh(self) -> Status:
        """The status is costly for a large team, so a quiet step leaves the old one."""
        self.status = self._supervisor.status()
        return self.status

    def _stepped(self, now: float, inputs: list[Input], output: Output) -> Stepped:
        plans = {item.id: item for item in inputs if isinstance(item, Plan)}
        followed = self.status.plan_id
        if output.events or plans:
            self.refresh()
        adopted = plans.get(self.status.plan_id) if self.status.plan_id != followed else None
        request = output.request
        if request is not None:
            request = replace(request, id=self._prefix + request.id)
        return Stepped(output, self.journal.add(now, inputs, output), request, adopted)
