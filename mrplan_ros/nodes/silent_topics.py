"""Says why nothing arrives on a topic, from what the ROS graph shows."""

import difflib
import os

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

DISCOVERY_VARIABLES = ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "RMW_IMPLEMENTATION")
SUGGESTIONS = 3


def explain_silence(
    node: Node, topic: str, message_type: str, qos: QoSProfile, section: str = "flight.position"
) -> str:
    """`section` is the part of the scenario that chooses the topic."""
    publishers = node.get_publishers_info_by_topic(topic)
    topic = node.resolve_topic_name(topic)
    if not publishers:
        return f"nothing publishes {topic}; {_look_around(node, topic, message_type, section)}"
    fitting = [found for found in publishers if found.topic_type == message_type]
    if not fitting:
        return (
            f"{topic} carries {publishers[0].topic_type}, not {message_type}: "
            f"set {section}.source to match"
        )
    name = fitting[0].node_name
    verdict, reason = qos_check_compatible(fitting[0].qos_profile, qos)
    if verdict == QoSCompatibility.ERROR:
        return f"the QoS with which {name} publishes {topic} does not match: {reason}"
    return (
        f"{name} offers {topic} with matching QoS, but nothing for this robot arrives: is its body "
        "tracked, under this name, and does a firewall pass DDS?"
    )


def _look_around(node: Node, topic: str, message_type: str, section: str) -> str:
    if all(name == node.get_name() for name in node.get_node_names()):
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        settings = [f"{name}={os.environ[name]}" for name in DISCOVERY_VARIABLES if os.getenv(name)]
        return (
            f"no other node is in sight in ROS domain {domain}"
            f"{' with ' + ', '.join(settings) if settings else ''}: "
            "does the source run, with the same ROS_DOMAIN_ID?"
        )
    published = {
        name: kinds
        for name, kinds in node.get_topic_names_and_types()
        if node.count_publishers(name)
    }
    same_type = [name for name, kinds in published.items() if message_type in kinds]
    similar = difflib.get_close_matches(topic, same_type, SUGGESTIONS, cutoff=0)
    similar = similar or difflib.get_close_matches(topic, published, SUGGESTIONS)
    if similar:
        return f"did you mean {' or '.join(similar)}? Remap it, or set {section}.topic"
    return f"other nodes are in sight, but none publishes {message_type}"
