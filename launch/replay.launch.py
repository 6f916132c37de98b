"""The planner, the supervisor and the markers on a bag's clock. No robot hears their commands.

ros2 launch mrplan_ros replay.launch.py scenario:=lab.yaml poses:=cf1=/vicon/cf1 rviz:=true
ros2 bag play flight --clock 100 --topics /vicon/cf1
"""

from mrplan_ros.nodes import topics
from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.launching import argument, describe, local_actions, node_actions
from mrplan_ros.recording.sources import check_sources, parse_sources
from mrplan_ros.scenario.reader import load_scenario


def actions(values):
    sources = parse_sources(values["poses"].replace(",", " ").split())
    check_sources(sources, load_scenario(values["scenario"]))
    specs = deploy(
        values["scenario"],
        robots="replay",
        record=values["record"],
        remappings={topics.pose(robot): source for robot, source in sources.items()},
    )
    return [*(local_actions() if values["network"] == "false" else []), *node_actions(specs)]


def generate_launch_description():
    arguments = [
        argument("scenario", None, "A scenario file; a recording has scenario/scenario.yaml"),
        argument("poses", "", "ROBOT=TOPIC,... for PoseStamped topics other than /<robot>/pose"),
        argument("network", "false", "Let other hosts see the nodes, and play the bag"),
    ]
    return describe(arguments, actions)
