"""Command a live team: send a mission or a task and wait for it, read the status, pause, stop."""

import argparse
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrplan_ros.cli import options
from mrplan_ros.cli.result import NO_PLAN, NOT_COMPLETED, SUCCESS, Result
from mrplan_ros.errors import MrplanError

if TYPE_CHECKING:
    from mrplan_ros.api.client import Client

_CALLS = ("start", "pause", "resume", "land", "emergency-stop")
_NEEDS = {"mission": "YAML or a file", "task": "YAML or a file", "cancel": "a task's id"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=("status", *_NEEDS, "wait", *_CALLS))
    add(
        "argument",
        nargs="?",
        help="for mission and task, YAML or a file; for cancel, an id; for wait, an id or none",
    )
    add("--no-wait", action="store_true", help="return once a mission or task is accepted")
    add("--namespace", default="", metavar="NS", help="that of the team's topics")
    add(
        "--timeout",
        type=options.seconds,
        metavar="S",
        help="seconds for each wait (default: 20 for an answer, 3600 for a result)",
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.client import ANSWER_SECONDS, RESULT_SECONDS, Client

    if args.action in _NEEDS and not args.argument:
        raise MrplanError(f"{args.action} needs {_NEEDS[args.action]}")
    if args.action not in (*_NEEDS, "wait") and args.argument is not None:
        raise MrplanError(f"{args.action} takes no argument")
    text = _text(args.argument) if args.action in ("mission", "task") else args.argument
    with Client(args.namespace, timeout=args.timeout or ANSWER_SECONDS) as client:
        try:
            return _act(
                client, args.action, text, None if args.no_wait else args.timeout or RESULT_SECONDS
            )
        except TimeoutError as error:
            return Result({"status": "timeout", "reason": str(error)}, str(error), NOT_COMPLETED)


def _act(client: "Client", action: str, text: str | None, patience: float | None) -> Result:
    if action == "status":
        return _status(client.status())
    if action in _CALLS:
        return _accepted(getattr(client, action.replace("-", "_"))())
    if text and action == "cancel":
        client.cancel(text)
        return _accepted(f"{text} is cancelled", id=text)
    task_id = text
    if text and action == "task":
        task_id = client.send_task(text)
    elif text and action == "mission":
        client.send_mission(text)
        task_id = None
    else:
        client.status()
    if patience is None:
        return _accepted(task_id or "accepted", **({"id": task_id} if task_id else {}))
    if task_id:
        return _task(client.wait_for_task(task_id, patience))
    end = client.wait_for_mission(patience)
    code = SUCCESS if end["state"] == "completed" else NOT_COMPLETED
    return _status(end, NO_PLAN if end["no_plan"] else code)


def _text(argument: str) -> str:
    from mrplan_ros.scenario.text import decode, read_bytes

    if ":" in argument and not os.path.exists(argument):
        return argument
    return decode(read_bytes(Path(argument)), Path(argument))


def _accepted(text: str, **data: str) -> Result:
    return Result({"status": "ok", "reason": text, **data}, text)


def _task(result: dict[str, Any]) -> Result:
    words = [f"{result['id']} {result['state']}", result["robot"], result["reason"]]
    code = {"done": SUCCESS, "refused": NO_PLAN}.get(result["state"], NOT_COMPLETED)
    return Result({"status": result["state"], **result}, ": ".join(filter(None, words)), code)


def _status(status: dict[str, Any], code: int = SUCCESS) -> Result:
    lines = [": ".join(filter(None, (status["state"], status["reason"])))]
    for name, robot in status["robots"].items():
        place = " at ({:.2f}, {:.2f})".format(*robot["position"]) if robot["position"] else ""
        lines.append(f"  {name}: {robot['activity']}{place}")
    if counts := Counter(task["state"] for task in status["tasks"]):
        lines.append(f"  tasks: {', '.join(f'{n} {state}' for state, n in counts.items())}")
    return Result({"status": status["state"], **status}, "\n".join(lines), code)
