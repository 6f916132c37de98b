"""`run`."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mrplan_ros.api.sources import File, Source, check_outputs, check_plot, workspace_of
from mrplan_ros.errors import MrplanError
from mrplan_ros.mapf.warm_up import compile_once
from mrplan_ros.missions.planner import Planner
from mrplan_ros.nodes.deployment import ROBOT_KINDS, SIMULATED, deploy
from mrplan_ros.nodes.startup import require_ros
from mrplan_ros.nodes.topics import checked_namespace
from mrplan_ros.scenario.bundle import to_bundle
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.obstacles import appearances
from mrplan_ros.simulation.verdict import judge

log = logging.getLogger(__name__)


def run(
    scenario: Source,
    *,
    robots: str,
    seed: int = 0,
    trace: File | None = None,
    plot: File | None = None,
    record: File | None = None,
    timeout: float | None = None,
    own_facts: bool = False,
    network: bool = False,
    namespace: str = "",
    use_sim_time: bool = False,
    console: str | int | None = None,
    manual_start: bool = False,
) -> dict[str, Any]:
    """Runs the live nodes until the mission ends. Returns what `mrplan run --json` prints."""
    if robots not in ROBOT_KINDS:
        raise MrplanError(f"robots: {robots!r} is none of {', '.join(ROBOT_KINDS)}")
    require_ros()
    from mrplan_ros.nodes.live_run import run_live

    check_outputs(trace)
    check_plot(plot)
    workspace = workspace_of(scenario)
    # A malformed mission is refused here, and not by a node.
    Planner(workspace)
    compile_once(grids=workspace.kind == "grid")
    with _as_file(scenario, workspace.scenario) as file:
        graph: dict[str, Any] = {
            "robots": robots,
            "namespace": checked_namespace(namespace),
            "use_sim_time": use_sim_time,
        }
        specs = deploy(
            file,
            seed=seed,
            record=record,
            environment=not own_facts,
            console=console,
            autostart=False if manual_start else None,
            **graph,
        )
        live = run_live(workspace.scenario, specs, timeout=timeout, network=network, **graph)
    if trace is not None:
        live.trace.write(trace)
        log.info("wrote %s", trace)
    measured = robots not in SIMULATED
    verdict = judge(workspace, live.trace, live.status, live.reason, live.last, measured=measured)
    if plot is not None:
        from mrplan_ros.views import plots

        tracks = live.trace.tracks if len(live.trace.times) else None
        obstacles = list(live.last.obstacles if live.last else ())
        if not measured:
            obstacles += [each.obstacle for each in appearances(workspace.scenario, live.trace)]
        plots.plot(
            workspace,
            plot,
            plan=live.first_plan,
            tracks=tracks,
            title=verdict.reason,
            obstacles=[*dict.fromkeys(obstacles)],
        )
        log.info("wrote %s", plot)
    return {
        **vars(verdict),
        "duration": live.duration,
        "replans": live.replans,
        "no_plan": live.first_plan is None and live.reason.startswith("no plan: "),
        "tasks": live.tasks.results,
    }


@contextmanager
def _as_file(source: Source, scenario: Scenario) -> Iterator[str]:
    """The nodes are processes, and each reads the scenario for itself."""
    if not isinstance(source, Mapping):
        yield fspath(source)
        return
    with TemporaryDirectory(prefix="mrplan-") as folder:
        for name, content in to_bundle(scenario).items():
            Path(folder, name).write_bytes(content)
        yield str(Path(folder, "scenario.yaml"))
