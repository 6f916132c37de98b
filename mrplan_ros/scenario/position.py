"""`robot.position` and `flight.position`: where a robot's poses come from."""

from typing import Literal

from pydantic import Field, model_validator

from mrplan_ros.scenario.fields import Positive, Section

POSE_TOPIC = "{robot}/pose"
ODOMETRY_TOPIC = "{robot}/odom"
# Relative, so that they follow a run's namespace.
DEFAULT_TOPICS = {
    "pose": POSE_TOPIC,
    "pose_with_covariance": POSE_TOPIC,
    "odometry": ODOMETRY_TOPIC,
    "amcl": "{robot}/amcl_pose",
    "named_poses": "poses",
    "tf": "tf",
    "onboard": POSE_TOPIC,
}
# The default of safety.pose_noise for robots that work out their own positions, in metres.
LOCALISATION_NOISE = 0.015
BODY_FRAME = "base_link"
_TOKEN = r"([A-Za-z_]|\{robot\})([A-Za-z0-9_]|\{robot\})*"
TOPIC_PATTERN = rf"^/?{_TOKEN}(/{_TOKEN})*$"


class PositionSource(Section):
    """Where robots' positions come from."""

    source: Literal[
        "pose", "pose_with_covariance", "odometry", "amcl", "named_poses", "tf", "onboard"
    ] = "pose"
    """The kind of message, AMCL's fixes carried forward by odometry, or a drone's own estimate."""
    topic: str | None = Field(default=None, pattern=TOPIC_PATTERN)
    """`{robot}` stands for a robot's name. Without a leading slash it is in the run's namespace."""
    odom_topic: str | None = Field(default=None, pattern=TOPIC_PATTERN)
    """For `amcl`: the odometry between fixes. Default: {robot}/odom."""
    max_dead_reckoning: Positive = 5.0
    """For `amcl`: metres of driving without a fix after which the pose counts as lost."""
    from_start: bool = False
    """For `odometry`: its zero is the robot's declared start and heading."""
    world_frame: str | None = None
    """For `tf`: the frame of the workspace. Default: workspace.frame."""
    robot_frame: str | None = None
    """For `tf`: a robot's frame. Default: {robot}, or base_link where each has its own topic."""
    scale: Positive = 1.0
    """Metres to a unit of the source: 0.001 for millimetres."""
    up: Literal["z", "y"] = "z"
    """The source's vertical axis."""
    orientation: bool = False
    """Forward the orientation to a drone too. Its rigid body must then have x forward and z up."""

    def name_of(self, robot: str) -> str:
        """The topic as a node subscribes to it: relative, unless the scenario says otherwise."""
        return (self.topic or DEFAULT_TOPICS[self.source]).replace("{robot}", robot)

    def topic_of(self, robot: str) -> str:
        """The topic's full name in a run that has no namespace."""
        return "/" + self.name_of(robot).lstrip("/")

    def odometry_of(self, robot: str) -> str:
        """The topic of the odometry that carries AMCL's fixes forward."""
        return (self.odom_topic or ODOMETRY_TOPIC).replace("{robot}", robot)

    def frame_of(self, robot: str) -> str:
        """The robot's frame in its TF tree."""
        default = BODY_FRAME if "{robot}" in (self.topic or "") else "{robot}"
        return (self.robot_frame or default).replace("{robot}", robot).lstrip("/")

    @property
    def planar(self) -> bool:
        """Whether the poses have no height, so that no drone can fly on them."""
        return self.source == "amcl" or self.from_start

    def self_localised(self, frame: str) -> bool:
        """Whether poses in this frame of the workspace come from a robot's own wheels and laser."""
        on_map = (self.world_frame or frame) == "map"
        own_tree = self.source == "tf" and "{robot}" in (self.topic or "")
        estimate = self.source in ("tf", "pose_with_covariance")
        return self.planar or own_tree or (estimate and on_map)

    @property
    def on_pose_topic(self) -> bool:
        """Whether the source itself feeds <robot>/pose. If not, a drone's bridge does."""
        return self.source == "pose" and (self.topic or POSE_TOPIC).lstrip("/") == POSE_TOPIC

    @model_validator(mode="after")
    def _check_topic(self) -> "PositionSource":
        if self.on_pose_topic and (self.scale != 1 or self.up != "z"):
            raise ValueError(
                "/<robot>/pose must be in metres with z up; to use scale or up, "
                "give the raw poses a topic of their own"
            )
        if self.from_start and self.source != "odometry":
            raise ValueError("from_start applies only to source odometry")
        for key in ("odom_topic", "max_dead_reckoning"):
            if self.source != "amcl" and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} applies only to source amcl")
        if "{robot}" not in (self.odom_topic or ODOMETRY_TOPIC):
            raise ValueError("odom_topic must contain {robot}")
        if self.source == "tf" and "{robot}" not in f"{self.topic}{self.robot_frame or '{robot}'}":
            raise ValueError(
                "every robot would have the same pose: put {robot} in robot_frame, "
                "or give each robot a tree of its own with topic: '{robot}/tf'"
            )
        if self.topic is None:
            return self
        if self.source == "onboard":
            raise ValueError(f"source {self.source} takes no topic")
        if self.source not in ("named_poses", "tf") and "{robot}" not in self.topic:
            raise ValueError("the topic must contain {robot}")
        if DEFAULT_TOPICS[self.source] != POSE_TOPIC == self.topic.lstrip("/"):
            raise ValueError(f"/{POSE_TOPIC} carries PoseStamped; give {self.source} another topic")
        return self
