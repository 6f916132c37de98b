"""What the planner of every mission kind provides."""

from abc import ABC, abstractmethod

from mrplan_ros.model.plans import Plan, PlanRequest, Progress
from mrplan_ros.roadmap.space import NoRoom

# The share of a time limit for a planner that also times the paths, and so leaves traffic little.
TIMING_SHARE = 0.93


class MissionPlanner(ABC):
    """Says who must be where, in what order, and what is forbidden.

    It is made by calling its class with a Model and a Mission, which raises ScenarioError for a
    bad one.
    """

    time_share = 0.7
    """Of a request's time limit. The rest is for traffic."""
    coordinates = False
    """It calls the traffic stage itself. Only then can obstacles leave it without a plan."""
    chooses_stops = True
    """Kept from a stop that traffic finds no way to, it may send the robot elsewhere."""
    spares_robots = False
    """When a robot is withdrawn, the others can do no harm by driving on until `revise` answers."""

    @abstractmethod
    def plan(self, request: PlanRequest) -> Plan:
        """With a route for each of the request's `robots`."""

    def revise(self, request: PlanRequest) -> Plan:
        """For a local request, with routes only for the robots whose stops change."""
        return self.plan(request)

    def otherwise(self, plan: Plan, refusal: NoRoom, request: PlanRequest) -> Progress | None:
        """What makes it give another plan than one for which traffic has found no way.

        The request's own progress means that it has none. With None, the moves to blame are banned.
        """
        return None

    def is_divisible(self, plan: Plan) -> bool:
        """Whether, in a plan that traffic has finished, a robot's stops say all that it has to do,
        so that it can get a new route while the others go on."""
        return True
