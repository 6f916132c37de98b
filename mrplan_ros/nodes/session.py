"""One supervisor's life in a live run: the inputs that wait for its next step, and its journal."""

import uuid
from dataclasses import dataclass, replace

from mrplan_ros.execution.messages import Input, Output, Status
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.recording.journal import Journal, Page
from mrplan_ros.workspace.base import Workspace


@dataclass(frozen=True)
class Stepped:
    """What one step leaves to publish."""

    output: Output
    page: Page | None
    request: PlanRequest | None
    """With its id for the wire."""
    adopted: Plan | None
    """The plan that is followed from this step on."""
    task_news: bool


class Session:
    """Plain logic on the caller's clock.

    Every supervisor numbers its requests alike. On the wire the ids carry this session's name, so
    that the answer to an earlier supervisor is never taken for one to this.
    """

    def __init__(self, workspace: Workspace, *, commanding: bool = True) -> None:
        self._prefix = f"{uuid.uuid4().hex[:12]}/"
        self._supervisor = supervisor_for(workspace, commanding=commanding)
        self._inputs: list[Input] = []
        self.journal = Journal(commanding=commanding)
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
        output = self._supervisor.step(now, inputs)
        plan, followed = self._supervisor.plan, self.status.plan_id
        adopted = plan if plan is not None and plan.id != followed else None
        news = any(event.kind == "task" for event in output.events)
        if adopted or news or self._supervisor.state != self.status.state:
            self.refresh()
        request = output.request and replace(output.request, id=self._prefix + output.request.id)
        return Stepped(output, self.journal.add(now, inputs, output), request, adopted, news)

    def refresh(self) -> Status:
        """The status is costly for a large team, so most steps leave the old one."""
        self.status = self._supervisor.status()
        return self.status
