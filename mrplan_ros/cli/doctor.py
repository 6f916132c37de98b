"""Make the pre-flight checks without arming."""

import argparse
from dataclasses import asdict

from mrplan_ros.cli import options
from mrplan_ros.cli.result import NOT_COMPLETED, SUCCESS, Result
from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes.deployment import ros_arguments
from mrplan_ros.nodes.startup import ros_session
from mrplan_ros.nodes.topics import checked_namespace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--robots",
        choices=("crazyflie", "external"),
        default="crazyflie",
        help="external robots' poses and command topics are checked (default: crazyflie)",
    )
    parser.add_argument(
        "--only", default="", metavar="NAMES", help="the robots to check, with commas between"
    )
    parser.add_argument(
        "--timeout",
        type=options.seconds,
        metavar="S",
        help="how long to wait for all to be ready (default: flight.connect_timeout, "
        "from the last progress)",
    )
    options.add_graph(parser)


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.sources import workspace_of

    workspace = workspace_of(args.scenario)
    if args.use_sim_time and args.robots != "external":
        raise MrplanError("--use-sim-time is for external robots: drones fly in real time")
    namespace = checked_namespace(args.namespace)
    with ros_session(ros_arguments(namespace, {"use_sim_time": args.use_sim_time})):
        from mrplan_ros.nodes.doctor import examine

        findings = examine(
            workspace, only=args.only, drones=args.robots == "crazyflie", timeout=args.timeout
        )
    ready = not any(finding.problems for finding in findings.values())
    lines = []
    for robot, finding in findings.items():
        battery = "" if finding.battery is None else f" (battery {finding.battery:.2f} V)"
        lines.append(f"{robot}: {'NOT READY' if finding.problems else 'ready'}{battery}")
        lines += [f"  - {problem}" for problem in finding.problems]
    data = {
        "status": "ready" if ready else "not_ready",
        "robots": {robot: asdict(finding) for robot, finding in findings.items()},
    }
    return Result(data, "\n".join(lines), SUCCESS if ready else NOT_COMPLETED)
