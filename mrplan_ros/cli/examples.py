"""List the shipped examples, or copy some with their maps."""

import argparse
import shlex
from dataclasses import asdict
from pathlib import Path

from mrplan_ros.cli.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="the examples to copy (default: list all)")
    add("-o", "--output", type=Path, metavar="DIR", help="copy to here, all if none is named")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.scenario.examples import Example, copy_examples
    from mrplan_ros.scenario.reader import example_names

    examples = [Example.named(name) for name in args.names or example_names()]
    data = {"status": "ok", "examples": [asdict(each) for each in examples], "copied": []}
    if not args.names and args.output is None:
        width = max(len(each.name) for each in examples)
        rows = [f"{each.name:{width}}  {each.mission:7}  {each.summary}" for each in examples]
        hint = "Run one with `mrplan sim example:NAME`, or copy it with `mrplan examples NAME`."
        return Result(data, "\n".join([*rows, "", hint]))
    folder = args.output or Path()
    copied = [str(path) for path in copy_examples(examples, folder)]
    lines = [f"wrote {path}" for path in copied] or ["these files are there already"]
    lines.append(f"try: mrplan sim {shlex.quote(str(folder / examples[0].files[0]))}")
    return Result(data | {"copied": copied}, "\n".join(lines))
