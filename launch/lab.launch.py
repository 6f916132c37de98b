"""A mission with real robots. Nothing moves until /mrplan/start is called.

One host:        ros2 launch mrplan_ros lab.launch.py scenario:=lab.yaml
Control host:    ... drones:=none
A radio's host:  ... control:=false drones:=cf1,cf2
"""

from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.launching import argument, describe, node_actions


def actions(values):
    names = [name.strip() for name in values["drones"].split(",")]
    specs = deploy(
        values["scenario"],
        robots=values["robots"],
        record=values["record"],
        autostart=False,
        control=values["control"] == "true",
        drones={"all": None, "none": []}.get(values["drones"], names),
    )
    return node_actions(specs)


def generate_launch_description():
    arguments = [
        argument("scenario", None, "A scenario file"),
        argument("robots", "crazyflie", "The kind of robots", ("crazyflie", "external")),
        argument("control", "true", "Run the planner and the supervisor on this host"),
        argument("drones", "all", "The drones on this host's radio: all, none, or names a,b"),
    ]
    return describe(arguments, actions)
