"""The names of topics and services. docs/nodes.md describes them.

All are relative, so that a node's namespace applies to them.
"""

import re

from mrplan_ros.errors import MrplanError

# The default of `workspace.frame`.
FRAME = "world"

STATUS = "mrplan/status"
EVENTS = "mrplan/events"
MARKERS = "mrplan/markers"
DIAGNOSTICS = "diagnostics"
JOURNAL = "mrplan/journal"
PLAN_REQUEST = "mrplan/plan_request"
PLAN = "mrplan/plan"
ACTIVE_PLAN = "mrplan/active_plan"
PLANNER_STATE = "mrplan/planner_state"
MARKING = "mrplan/marking"
FLIGHT_ORDER = "mrplan/flight_order"
HALT = "mrplan/halt"
TRUTH = "mrplan/truth"
FACTS = "mrplan/facts"
FOUND = "mrplan/found"
WORK_DONE = "mrplan/work_done"
OBSTACLES = "mrplan/obstacles"
POLYGON = "mrplan/obstacle_polygon"

# Each takes a std_msgs/String, which becomes the argument of an Order of this kind.
ORDERS = {
    "mission": "mrplan/set_mission",
    "close": "mrplan/close_region",
    "open": "mrplan/open_region",
    "withdraw": "mrplan/withdraw_robot",
    "task": "mrplan/add_task",
    "cancel": "mrplan/cancel_task",
}
RECEIPTS = "mrplan/receipts"

START = "mrplan/start"
PAUSE = "mrplan/pause"
RESUME = "mrplan/resume"
LAND = "mrplan/land"
EMERGENCY_STOP = "mrplan/emergency_stop"
# The services by their kind. The supervisor offers all, and every bridge the halts.
CONTROLS = {"start": START, "pause": PAUSE, "resume": RESUME}
HALTS = {"land": LAND, "emergency_stop": EMERGENCY_STOP}


def pose(robot: str) -> str:
    return f"{robot}/pose"


def odometry(robot: str) -> str:
    return f"{robot}/odom"


def world_velocity(robot: str) -> str:
    return f"{robot}/cmd_vel_world"


def body_velocity(robot: str) -> str:
    return f"{robot}/cmd_vel"


def region_sequence(robot: str) -> str:
    return f"{robot}/region_sequence"


def path(robot: str) -> str:
    return f"{robot}/path"


def work(robot: str) -> str:
    return f"{robot}/work"


def flight_state(robot: str) -> str:
    return f"{robot}/flight_state"


def battery(robot: str) -> str:
    return f"{robot}/battery"


def signal(name: str) -> str:
    return f"mrplan/signal/{name}"


def checked_namespace(text: str) -> str:
    """As /a/b, however its ends are written; empty for none."""
    name = text.strip().strip("/")
    if name and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise MrplanError(
            f"namespace: {text!r} is no ROS name: use ASCII letters, digits and underscores "
            "between slashes, and start no part with a digit"
        )
    return name and f"/{name}"
