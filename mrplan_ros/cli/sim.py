"""Run a mission in closed loop, faster than real time and without ROS."""

import argparse

from mrplan_ros.cli import options
from mrplan_ros.cli.result import Result, run_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--seed", type=options.seed, default=0, metavar="N", help="of the noise")
    parser.add_argument("--trace", metavar="F.csv", help="write the true positions")
    parser.add_argument("--plot", metavar="FILE", help="draw the trajectories")
    parser.add_argument("--animation", metavar="F.gif", help="animate the run")
    parser.add_argument("--record", metavar="DIR", help="write a recording")
    parser.add_argument(
        "--timeout",
        type=options.seconds,
        default=3600.0,
        metavar="S",
        help="abort after this many simulated seconds (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.simulating import simulate

    return run_result(
        simulate(
            args.scenario,
            seed=args.seed,
            trace=args.trace,
            plot=args.plot,
            animation=args.animation,
            record=args.record,
            timeout=args.timeout,
        )
    )
