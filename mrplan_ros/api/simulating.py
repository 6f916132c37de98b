"""`simulate`."""

import contextlib
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from mrplan_ros.api.sources import File, Source, check_outputs, check_plot, workspace_of
from mrplan_ros.execution.messages import Input
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.simulation import loop
from mrplan_ros.simulation.obstacles import appearances


def simulate(
    scenario: Source,
    *,
    seed: int = 0,
    trace: File | None = None,
    plot: File | None = None,
    animation: File | None = None,
    record: File | None = None,
    timeout: float = loop.MAX_DURATION,
) -> dict[str, Any]:
    """Runs a mission in closed loop without ROS. Returns what `mrplan sim --json` prints."""
    check_outputs(trace, animation)
    check_plot(plot)
    if animation is not None:
        from mrplan_ros.views.animation import check_animation_name, write_animation

        check_animation_name(animation)
    workspace = workspace_of(scenario)
    planner = Planner(workspace)
    with contextlib.ExitStack() as stack:
        observer = None
        if record is not None:
            from mrplan_ros.recording.simulated import record_simulation

            observer = stack.enter_context(record_simulation(record, workspace.scenario))
        bar = stack.enter_context(
            tqdm(bar_format="simulated {n:.0f} s in {elapsed}", delay=2, leave=False, disable=None)
        )

        def show_progress(mission_time: float, _: object) -> Sequence[Input]:
            bar.update(mission_time - bar.n)
            return ()

        run = loop.simulate(
            planner, seed, observer=observer, operator=show_progress, max_duration=timeout
        )
    plans = [(when, plan) for when, plan in run.plans if plan.status == "ok"]
    appeared = appearances(workspace.scenario, run.trace)
    if trace is not None:
        run.trace.write(trace)
    if plot is not None:
        from mrplan_ros.views import plots

        first = plans[0][1] if plans else None
        tracks, obstacles = run.trace.tracks, [each.obstacle for each in appeared]
        plots.plot(
            workspace, plot, plan=first, tracks=tracks, title=run.reason, obstacles=obstacles
        )
    if animation is not None:
        write_animation(workspace, animation, run.trace.times, run.trace.tracks, plans, appeared)
    return {
        "status": run.status,
        "reason": run.reason,
        "duration": run.duration,
        "replans": run.replans,
        "min_separation": run.min_separation,
        "min_clearance": run.min_clearance,
        "no_plan": bool(run.plans) and not plans,
        "tasks": TaskLog(task for event in run.events for task in task_in(event)).results,
    }
