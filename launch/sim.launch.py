"""A mission with simulated robots or virtual Crazyflies, on this host alone.

ros2 launch mrplan_ros sim.launch.py scenario:=example:arena robots:=virtual-crazyflie
"""

from mrplan_ros.nodes.deployment import SIMULATED, deploy
from mrplan_ros.nodes.launching import argument, describe


def nodes(values):
    return deploy(
        values["scenario"],
        robots=values["robots"],
        seed=int(values["seed"]),
        record=values["record"],
        console=values["console"],
        autostart=values["autostart"] == "true",
        environment=values["own_facts"] == "false",
    )


def generate_launch_description():
    arguments = [
        argument("scenario", "example:arena", "A scenario file, or example:<name>"),
        argument("robots", "sim", "What plays the robots", SIMULATED),
        argument("seed", "0", "Seed of the noise and of the environment"),
        argument("autostart", "true", "Start without a call of /mrplan/start"),
        argument("own_facts", "false", "Your nodes report signals, finds and finished work"),
        argument("network", "false", "Let other hosts see and command the nodes"),
    ]
    return describe(arguments, nodes)
