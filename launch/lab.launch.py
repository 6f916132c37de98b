"""A mission with real robots. Nothing moves until /mrplan/start is called.

One host:        ros2 launch mrplan_ros lab.launch.py scenario:=lab.yaml
Control host:    ... drones:=none
A radio's host:  ... control:=false drones:=cf1,cf2
"""

from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.launching import argument, describe

# Nav2's launch files, whose argument of the same name reaches this one, write True and False.
EITHER_CASE = ("true", "false", "True", "False")


def nodes(values):
    names = [name.strip() for name in values["drones"].split(",")]
    return deploy(
        values["scenario"],
        robots=values["robots"],
        record=values["record"],
        console=values["console"],
        autostart=False,
        control=values["control"] == "true",
        drones={"all": None, "none": []}.get(values["drones"], names),
        use_sim_time=values["use_sim_time"].lower() == "true",
    )


def generate_launch_description():
    arguments = [
        argument("scenario", None, "A scenario file"),
        argument("robots", "crazyflie", "The kind of robots", ("crazyflie", "external")),
        argument("control", "true", "Run the planner and the supervisor on this host"),
        argument("drones", "all", "The drones on this host's radio: all, none, or names a,b"),
        argument(
            "use_sim_time", "false", "External robots run on a simulator's /clock", EITHER_CASE
        ),
    ]
    return describe(arguments, nodes)
