"""Build the cells and the Petri net."""

import argparse

from mrplan_ros.cli import options
from mrplan_ros.cli.result import CELL_NOUNS, Result, counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the cells and any drift")
    parser.add_argument("--pnml", metavar="FILE", help="write the net as PNML")
    parser.add_argument("--dot", metavar="FILE", help="write the net for Graphviz")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.modelling import model

    data = model(args.scenario, plot=args.plot, pnml=args.pnml, dot=args.dot)
    cells = counted(len(data["cells"]), CELL_NOUNS[data["kind"]])
    lines = [
        f"{cells}, built in {data['seconds']['model']:.2f} s",
        f"Petri net: {data['net']['places']:,} places, {data['net']['transitions']:,} transitions",
    ]
    if "transitions" in data:
        chances = [transition["probability"] for transition in data["transitions"]]
        certain, impossible = chances.count(1), chances.count(0)
        lines.append(
            f"  {certain:,} certain, {len(chances) - certain - impossible:,} with a probability "
            f"between 0 and 1, {impossible:,} impossible"
        )
    lines += [f"wrote {file}" for file in (args.plot, args.pnml, args.dot) if file is not None]
    return Result(data, "\n".join(lines))
