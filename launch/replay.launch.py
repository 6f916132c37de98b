"""The planner, the supervisor and the markers on a bag's clock. No robot hears their commands.

ros2 launch mrplan_ros replay.launch.py scenario:=lab.yaml poses:=cf1=/vicon/cf1 rviz:=true
ros2 bag play flight --clock 100 --topics /vicon/cf1
"""

from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.launching import argument, describe
from mrplan_ros.recording.sources import check_sources, parse_sources
from mrplan_ros.scenario.position import PositionSource
from mrplan_ros.scenario.reader import load_scenario


def nodes(values):
    sources = parse_sources(values["poses"].replace(",", " ").split())
    scenario = load_scenario(values["scenario"])
    check_sources(sources, scenario)
    read = {name: scenario.robot_of(name).position or PositionSource() for name in sources}
    return deploy(
        values["scenario"],
        robots="replay",
        record=values["record"],
        console=values["console"],
        remappings={read[name].name_of(name): topic for name, topic in sources.items()},
    )


def generate_launch_description():
    arguments = [
        argument("scenario", None, "A scenario file; a recording has scenario/scenario.yaml"),
        argument("poses", "", "ROBOT=TOPIC,... for PoseStamped topics other than /<robot>/pose"),
        argument("network", "false", "Let other hosts see the nodes, and play the bag"),
    ]
    return describe(arguments, nodes)
