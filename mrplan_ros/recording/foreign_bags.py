"""Robots' poses from other people's bags: which source is whose, and where it puts the robot."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.bag_links import BagLinks, topic_name
from mrplan_ros.recording.frames import ORIGIN, Frame, FrameForest, namespace_of
from mrplan_ros.recording.sources import Poses, RecordedPoses, first_fit, is_goal, require_distinct

# A source is a topic, or a TF frame: tf:base_link, or /a/tf:base_link in the namespace /a.
TF = "tf:"
# The scenario's coordinates are those of the first of these above a frame, or else of its root.
FIXED_FRAMES = ("map", "world")
BASE_FRAMES = ("base_link", "base_footprint")

logger = logging.getLogger(__name__)


def bag_track(
    path: Path, robots: Sequence[str], given: Mapping[str, str], world: str = "world"
) -> RecordedPoses:
    """Each pose with the time at which the bag received it. `given` maps robots to sources.

    `world` is the scenario's frame. One with a name of its own comes before `map` and `world`.
    """
    bag = BagLinks(path)
    frames = {
        _frame_source(namespace_of(topic), frame): (namespace_of(topic), frame)
        for topic, links in bag.frames.items()
        for frame in links
    }
    available = sorted(bag.pose_topics) + sorted(frames)
    causes = "".join(f"; {cause}" for cause in bag.damage)
    if not available:
        raise RecordingError(path, f"holds no PoseStamped, Odometry or TF message{causes}")
    sources = {}
    for robot in robots:
        if robot in given:
            guesses = _meanings(given[robot], robot, available)
            problem = f"has no poses in {given[robot]}, or has them in several namespaces"
        else:
            guesses = _guesses(robot, sorted(bag.pose_topics), frames, alone=len(robots) == 1)
            problem = f"cannot tell which poses are those of {robot}; give --topic {robot}=SOURCE"
        if (source := first_fit(guesses)) is None:
            raise RecordingError(path, f"{problem}. It has: {', '.join(available)}{causes}")
        sources[robot] = source
    require_distinct(path, sources)
    by_topic = {name: robot for robot, name in sources.items() if name not in frames}
    by_frame = {frames[name]: robot for robot, name in sources.items() if name in frames}
    return RecordedPoses(_poses(bag, _forest(bag, world), by_topic, by_frame), bag.damage)


def _frame_source(namespace: str, frame: str) -> str:
    return f"{namespace}/{TF}{frame}" if namespace else TF + frame


def _meanings(given: str, robot: str, available: Sequence[str]) -> list[list[str]]:
    """A frame with no namespace is the global one, else the robot's own, else the only one."""
    topic, colon, frame = given.partition(":")
    if not colon:
        return [[name for name in available if name == topic_name(given)]]
    namespace, frame = namespace_of(topic_name(topic)), frame.lstrip("/")
    exact = [name for name in available if name == _frame_source(namespace, frame)]
    anywhere = [name for name in available if name.endswith(TF + frame) and not namespace]
    own = [name for name in anywhere if robot in name.partition(":")[0].split("/")]
    return [exact, own, anywhere]


def _guesses(
    robot: str, topics: Sequence[str], frames: Mapping[str, Frame], *, alone: bool
) -> list[list[str]]:
    topics = [name for name in topics if not is_goal(name)]
    named = [name for name in topics if robot in name.split("/")]
    in_tf = [[name for name, (_, frame) in frames.items() if frame == robot]] + [
        [
            name
            for name, (namespace, frame) in frames.items()
            if frame == f"{robot}/{base}" or (frame == base and robot in namespace.split("/"))
        ]
        for base in BASE_FRAMES
    ]
    # Between odometry and a localiser's estimate, TF holds what the robot itself believed.
    guesses = [[name for name in named if name == f"/{robot}/pose"]]
    guesses += [named, *in_tf] if len(named) == 1 else [*in_tf, named]
    if alone:
        bases = [[name for name in frames if name.endswith(TF + base)] for base in BASE_FRAMES]
        guesses += [topics, *bases]
    return guesses


def _forest(bag: BagLinks, world: str) -> FrameForest:
    links = [link for first_links in bag.frames.values() for link in first_links.values()]
    in_tf = world != "world" and any(world in (link.parent, link.child) for link in links)
    forest = FrameForest({world} if in_tf else {world, *FIXED_FRAMES})
    for topic, first_links in bag.frames.items():
        for link in first_links.values():
            forest.expect(namespace_of(topic), link.child, moving=not topic.endswith("tf_static"))
            # A static link holds from the start, however late the recorder heard of it.
            if topic.endswith("tf_static"):
                forest.link(namespace_of(topic), link.child, link.parent, link.transform)
    return forest


def _poses(
    bag: BagLinks, forest: FrameForest, by_topic: Mapping[str, str], by_frame: Mapping[Frame, str]
) -> Poses:
    unplaced: Counter[str] = Counter()
    roots: dict[str, str] = {}
    carriers: dict[str, Frame | None] = {}
    for arrival, topic, links in bag.in_order():
        namespace, found = namespace_of(topic), []
        if topic in by_topic:
            link = links[0]
            placed = forest.in_world(namespace, link.parent, link.transform)
            found.append((by_topic[topic], link.stamp, placed))
            carriers[by_topic[topic]] = forest.last_moving(namespace, link.parent)
        elif topic in bag.frames:
            stamps = {(namespace, link.child): link.stamp for link in links}
            for link in links:
                forest.link(namespace, link.child, link.parent, link.transform)
            for frame, robot in by_frame.items():
                if (moved := forest.last_moving(*frame)) and moved in stamps:
                    found.append((robot, stamps[moved], forest.in_world(*frame, ORIGIN)))
        for robot, stamp, placed in found:
            if placed is None:
                unplaced[robot] += 1
                continue
            roots[robot], pose = placed
            yield arrival, PoseSample(robot, stamp or arrival, *pose.position, pose.orientation)
    strays = {robot: root for robot, root in roots.items() if root and root not in forest.fixed}
    _warn_of_doubts(unplaced, strays, carriers)


def _warn_of_doubts(
    unplaced: Mapping[str, int], strays: Mapping[str, str], carriers: Mapping[str, Frame | None]
) -> None:
    for frame, count in Counter(filter(None, carriers.values())).items():
        if count > 1 and frame[1] == "odom":
            logger.warning(
                "%d robots share one frame 'odom' in %s/tf, so each may get another's correction; "
                "record each robot's TF in its own namespace",
                *(count, frame[0]),
            )
    for robot, count in unplaced.items():
        logger.warning("%s: %d poses are left out, as TF did not yet place them", robot, count)
    for robot, root in strays.items():
        logger.warning(
            "%s: TF does not link its frame '%s' to the scenario's, so the two are taken for one",
            *(robot, root),
        )
