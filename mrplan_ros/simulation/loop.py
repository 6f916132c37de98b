"""The closed loop without ROS: planner, supervisor and simulated robots, as fast as they go."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import ENDED, Event, Input, Order, Output, State
from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.plans import Plan
from mrplan_ros.simulation.environment import Environment
from mrplan_ros.simulation.obstacles import ObstacleReporter
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.simulation.verdict import judge

MAX_DURATION = 3600.0
# Robots coast after the end, and what they do then is part of the trace.
_RUN_OUT = 1.0
_ENVIRONMENT_PERIOD = 0.1

Observer = Callable[[float, Sequence[Input], Output, Supervisor, Mapping[str, Point]], None]


class Operator(Protocol):
    """Plays a person at the controls of a simulated run."""

    def __call__(self, mission_time: float, team: SimulatedTeam, /) -> Sequence[Input]:
        """Called before each step of the mission; may push robots and give orders."""


@dataclass(frozen=True)
class Run:
    """How a simulated mission went."""

    status: State
    """`completed`, `failed` or `aborted`."""
    reason: str
    duration: float
    replans: int
    min_separation: float | None
    min_clearance: float | None
    events: list[Event]
    plans: list[tuple[float, Plan]]
    """Every answer of the planner, with its time."""
    trace: Trace


def simulate(
    planner: Planner,
    seed: int = 0,
    *,
    observer: Observer | None = None,
    operator: Operator | None = None,
    max_duration: float = MAX_DURATION,
    team: SimulatedTeam | None = None,
    sensor: PoseSensor | None = None,
) -> Run:
    """A plan arrives `simulation.plan_delay` after its request, and at least one step.

    `team` and `sensor` replace the scenario's, for faults that it cannot describe.
    """
    workspace = planner.workspace
    supervisor = supervisor_for(workspace)
    team = team or SimulatedTeam(planner.scenario)
    sensor = sensor or PoseSensor(planner.scenario, seed)
    environment = Environment(workspace, seed)
    obstacles = ObstacleReporter(planner.scenario)
    trace = Trace(list(planner.scenario.team))
    events: list[Event] = []
    plans: list[tuple[float, Plan]] = []
    inputs: list[Input] = [Order("start")]
    dt = supervisor.period
    began, ended, step = None, None, 0
    answered, delay = 0, planner.scenario.simulation.plan_delay
    while ended is None or step * dt < ended + _RUN_OUT:
        now, positions = step * dt, team.positions
        trace.add(now, team.points)
        inputs += sensor.observe(now, None if began is None else now - began, team.samples())
        if ended is None and step % round(_ENVIRONMENT_PERIOD / dt) == 0:
            status = supervisor.status()
            trace.note_progress(status.progress)
            inputs += environment.step(status, positions)
            inputs += obstacles.step(status, 0.0 if began is None else now - began)
        if began is not None and ended is None:
            inputs += operator(now - began, team) if operator else ()
            if now - began >= max_duration:
                inputs.append(Order("abort", f"not over after {max_duration:g} simulated seconds"))
        output = supervisor.step(now, inputs)
        events += output.events
        if observer is not None:
            observer(now, inputs, output, supervisor, positions)
        inputs = []
        # A request is repeated while it is open; ids count up from 1.
        if output.request is not None and int(output.request.id) > len(plans):
            plans.append((now, planner.plan(output.request)))
            trace.began = began = now if began is None else began
        while answered < len(plans) and plans[answered][0] + delay < now + 1.5 * dt:
            inputs.append(plans[answered][1])
            answered += 1
        if ended is None and supervisor.state in ENDED:
            ended = now
        team.step(dt, output.commands, None if began is None or ended else now + dt - began)
        step += 1
    status = supervisor.status()
    return Run(
        duration=status.duration,
        replans=status.replans,
        events=events,
        plans=plans,
        trace=trace,
        **vars(judge(workspace, trace, status.state, status.reason, status)),
    )
