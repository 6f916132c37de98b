"""The `safety` section: what the supervisor assumes about sensing, and how long it waits."""

from pydantic import Field

from mrplan_ros.scenario.fields import NonNegative, Positive, Section
from mrplan_ros.scenario.obstacles import TrackedBody


class Safety(Section):
    """Assumptions behind the margins, and the supervisor's patience."""

    pose_noise: NonNegative | None = None
    """Standard deviation of a pose, in metres. Default: the simulation's, at least 0.002, or 0.015
    for robots that localise themselves."""
    pose_delay: NonNegative | None = None
    """Longest time from measuring a pose to receiving it. Default: the simulation's."""
    stale_after: Positive = 0.3
    """Seconds without a good pose after which a robot is stopped."""
    lost_after: Positive = 10.0
    """Seconds without a good pose after which the mission fails."""
    stall_after: Positive = 6.0
    """Seconds without progress after which the supervisor asks for a new plan."""
    plan_timeout: Positive = 120.0
    """Seconds to wait for the planner before the mission fails."""
    wait_timeout: Positive = 300.0
    """Seconds to wait for a request's work, a signal, a closed region or an obstacle."""
    obstacle_memory: Positive = 20.0
    """Seconds for which a polygon, a tracked body or a laser's echo counts after it was seen."""
    bodies: dict[str, TrackedBody] = Field(default={}, max_length=100)
    """Tracked things that are no robots, by ROS name."""
    reorder: bool = True
    """Let robots pass before a slow one that they were to wait for, if that saves time."""
    ordering: bool = True
    """Order of passage in contested space. Switch off only to see what it prevents."""
    filter: bool = True
    """The safety filter on commands. Switch off only to see what it prevents."""
