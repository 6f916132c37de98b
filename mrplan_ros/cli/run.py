"""Run the live nodes until the mission ends."""

import argparse

from mrplan_ros.cli import options
from mrplan_ros.cli.result import Result, run_result
from mrplan_ros.nodes.deployment import ROBOT_KINDS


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
    add("--console", metavar="[HOST:]PORT", help="serve a page to watch and command the run")
    add("--manual-start", action="store_true", help="wait for an operator's start, as drones do")
    options.add_graph(parser)
    add = parser.add_argument_group("simulated and virtual robots").add_argument
    add("--seed", type=options.seed, default=0, metavar="N", help="of the noise")
    add("--own-facts", action="store_true", help="your nodes report signals, finds and work")
    add("--network", action="store_true", help="let other hosts see and command the nodes")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api import running

    return run_result(
        running.run(
            args.scenario,
            robots=args.robots,
            seed=args.seed,
            trace=args.trace,
            plot=args.plot,
            record=args.record,
            timeout=args.timeout,
            own_facts=args.own_facts,
            network=args.network,
            namespace=args.namespace,
            use_sim_time=args.use_sim_time,
            console=args.console,
            manual_start=args.manual_start,
        )
    )
