"""Run the live nodes until the mission ends."""

import argparse
import logging

from mrplan_ros.cli import options
from mrplan_ros.cli.result import Result, run_result
from mrplan_ros.nodes.deployment import ROBOT_KINDS, deploy
from mrplan_ros.nodes.startup import require_ros

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add = parser.add_argument
    add(
        "--robots",
        required=True,
        choices=ROBOT_KINDS,
        help="crazyflie waits for an operator's start; external ones are driven by your nodes",
    )
    add("--trace", metavar="F.csv", help="write the positions")
    add("--plot", metavar="FILE", help="draw the trajectories")
    add("--record", metavar="DIR", help="write a recording")
    add("--timeout", type=options.seconds, metavar="S", help="abort, and land, after this long")
    add = parser.add_argument_group("simulated and virtual robots").add_argument
    add("--seed", type=options.seed, default=0, metavar="N", help="of the noise")
    add("--own-facts", action="store_true", help="your nodes report signals, finds and work")
    add("--network", action="store_true", help="let other hosts see and command the nodes")


def run(args: argparse.Namespace) -> Result:
    require_ros()
    from mrplan_ros.api.sources import check_outputs, workspace_of
    from mrplan_ros.nodes.live_run import run_live
    from mrplan_ros.planners.planner import Planner

    check_outputs(args.trace, args.plot)
    if args.plot:
        from mrplan_ros.views import plots

        plots.check_picture_name(args.plot)
    workspace = workspace_of(args.scenario)
    # A malformed mission is refused here, and not by a node.
    Planner(workspace)
    specs = deploy(
        args.scenario,
        robots=args.robots,
        seed=args.seed,
        record=args.record,
        environment=not args.own_facts,
    )
    live = run_live(
        workspace.scenario, specs, robots=args.robots, timeout=args.timeout, network=args.network
    )
    if args.trace:
        live.trace.write(args.trace)
        log.info("wrote %s", args.trace)
    if args.plot:
        tracks = live.trace.tracks if len(live.trace.times) else None
        plots.plot(workspace, args.plot, plan=live.first_plan, tracks=tracks, title=live.reason)
        log.info("wrote %s", args.plot)
    return run_result(
        {
            "status": live.status,
            "reason": live.reason,
            "duration": live.duration,
            "replans": live.replans,
            "min_separation": live.trace.min_separation(),
            "min_clearance": live.trace.min_clearance(workspace),
            "no_plan": live.first_plan is None and "no plan: " in live.reason,
        }
    )
