"""Argument types that several commands share."""

import argparse
import math


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a scenario file, or example:<name>")


def add_graph(parser: argparse.ArgumentParser) -> None:
    """Where in the ROS graph the robots are."""
    add = parser.add_argument
    add("--namespace", default="", metavar="NS", help="put every topic and service under /NS")
    add("--use-sim-time", action="store_true", help="external robots run on a simulator's /clock")


def seconds(text: str) -> float:
    """A positive, finite time."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
    return value


def seed(text: str) -> int:
    """A whole number from 0."""
    value = int(text)
    if value < 0:
        raise argparse.ArgumentTypeError("a seed cannot be negative")
    return value
