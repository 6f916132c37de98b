"""Plan a scenario's mission."""

import argparse
from typing import Any

from mrplan_ros.cli import options
from mrplan_ros.cli.result import NO_PLAN, SUCCESS, Result

_ROBOTS_SHOWN = 20
_CELLS_SHOWN = 24
# Compiled code that was kept loads in less.
_LOADING_SECONDS = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--time-limit", type=options.seconds, metavar="S", help="bounds the whole answer"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the cells and the paths")
    parser.add_argument("--pnml", metavar="FILE", help="write the execution net")
    parser.add_argument(
        "--automaton", metavar="FILE", help="write an ltl mission's automaton, as .hoa or .dot"
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.planning import plan

    data = plan(
        args.scenario,
        time_limit=args.time_limit,
        plot=args.plot,
        pnml=args.pnml,
        automaton=args.automaton,
    )
    return Result(data, _text(data), SUCCESS if data["status"] == "ok" else NO_PLAN)


def _text(data: dict[str, Any]) -> str:
    details = dict(data["details"])
    extra = [details.pop("text")] if "text" in details else []
    if data["status"] != "ok":
        return "\n".join([f"{data['status'].replace('_', ' ')}: {data['reason']}", *extra])
    figures = {"cost": data["cost"], "probability": data.get("probability"), **details}
    head = ", ".join(
        f"{name.replace('_', ' ')} {value:.6g}"
        for name, value in figures.items()
        if isinstance(value, int | float) and not isinstance(value, bool)
    )
    seconds = sum(data["seconds"][stage] for stage in ("model", "solve", "traffic"))
    # A time limit leaves this out, and later runs do without it.
    compiling = data["seconds"].get("compile", 0.0)
    once = f", {compiling:.0f} s of them for compiling" if compiling > _LOADING_SECONDS else ""
    lines = [f"plan found in {seconds:.2f} s{once}: {head}"]
    lines += [data["reason"]] if data["reason"] else []
    if idle := details.get("no_goal"):
        rest = f" and {len(idle) - _ROBOTS_SHOWN} more" if len(idle) > _ROBOTS_SHOWN else ""
        lines.append(f"no goal for {', '.join(idle[:_ROBOTS_SHOWN])}{rest}")
    for name, robot in list(data["robots"].items())[:_ROBOTS_SHOWN]:
        cells = [str(cell) for cell in robot["cells"]]
        if len(cells) > _CELLS_SHOWN:
            cells[_CELLS_SHOWN - 4 : -3] = ["..."]
        serves = f"  serves {' '.join(robot['services'])}" if robot.get("services") else ""
        lines.append(f"  {name}: {' '.join(cells)}{serves}")
    if (more := len(data["robots"]) - _ROBOTS_SHOWN) > 0:
        lines.append(f"  and {more} more; --json gives them all")
    return "\n".join([*lines, *extra])
