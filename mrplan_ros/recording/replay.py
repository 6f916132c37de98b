"""Replay as a test: the journal goes to a fresh supervisor, and each request to a planner.

The supervisor gets the recorded inputs at the recorded times, so how long the planner took and
how the network ordered messages play no part. A recorded plan is checked against a new answer
to its request before the supervisor sees it. The replay stops at the first difference, so a
plan that no longer fits a changed scenario is never followed.
"""

from dataclasses import dataclass, field
from functools import cached_property

from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.compare import Difference, Mismatch, compare_plans, compare_steps
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import Step
from mrplan_ros.scenario.bundle import to_bundle
from mrplan_ros.workspace.base import Workspace


@dataclass
class Replay:
    """How much was compared, and the first difference."""

    steps: int = 0
    events: int = 0
    plans: int = 0
    plans_cut_short: int = 0
    """Plans taken as recorded, because a time limit ended their search."""
    duration: float = 0.0
    """Recorded seconds."""
    difference: Difference | None = None
    damage: list[str] = field(default_factory=list)
    """What the recording has lost at its end."""


def replay_journal(recording: Recording, workspace: Workspace) -> Replay:
    """Compares today's decisions with a recording's, on its own scenario or on another."""
    return _Replayer(recording, workspace).run()


@dataclass
class _Run:
    supervisor: Supervisor
    last_time: float
    next_step: int = 0
    requests: dict[str, PlanRequest] = field(default_factory=dict)
    """The open ones, until their plans have been checked."""


class _Replayer:
    def __init__(self, recording: Recording, workspace: Workspace) -> None:
        self._recording = recording
        self._workspace = workspace
        self._planner = Planner(self._workspace)
        self._result = Replay()

    def run(self) -> Replay:
        result = self._result
        runs: dict[str, _Run] = {}
        for name, step in self._recording.steps():
            if name not in runs:
                commanding = self._recording.commanding[name]
                runs[name] = _Run(supervisor_for(self._workspace, commanding=commanding), step.now)
            run = runs[name]
            if step.number != run.next_step:
                raise RecordingError(
                    self._recording.directory,
                    f"steps {run.next_step} to {step.number - 1} are lost, so the replay cannot go "
                    f"on; the {result.steps} steps before them are identical",
                )
            result.duration += step.now - run.last_time
            run.next_step, run.last_time = step.number + 1, step.now
            if mismatch := self._check_plans(run, step) or self._check_step(run, step):
                result.difference = Difference(step.number, result.duration, *mismatch)
                return result
        result.damage = self._recording.damage
        return result

    def _check_step(self, run: _Run, step: Step) -> Mismatch | None:
        output = run.supervisor.step(step.now, step.inputs)
        if (request := output.request) is not None:
            run.requests = {} if request.ongoing is None else run.requests
            run.requests[request.id] = request
        self._result.steps += 1
        self._result.events += len(step.events)
        return compare_steps(step, Step.of(step.number, step.now, (), output))

    def _check_plans(self, run: _Run, step: Step) -> Mismatch | None:
        """Answers to earlier requests, and repeats, go unchecked: the supervisor drops them."""
        for item in step.inputs:
            request = run.requests.pop(item.id, None) if isinstance(item, Plan) else None
            if isinstance(item, Plan) and request and (mismatch := self._check_plan(request, item)):
                return mismatch
        return None

    def _check_plan(self, request: PlanRequest, recorded: Plan) -> Mismatch | None:
        if not (recorded.cut_short and self._same_problem):
            plan = self._planner.plan(request)
            mismatch = compare_plans(recorded, plan)
            if not (mismatch and plan.cut_short and self._same_problem):
                self._result.plans += 1
                return mismatch
        self._result.plans_cut_short += 1
        return None

    @cached_property
    def _same_problem(self) -> bool:
        """Whether recorded plans still fit: the map, the team and the mission are unchanged."""
        recorded, given = self._recording.scenario, self._workspace.scenario
        settings = {name: getattr(recorded, name) for name in ("safety", "flight", "simulation")}
        return to_bundle(given.model_copy(update=settings)) == to_bundle(recorded)
