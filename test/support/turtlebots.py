"""TurtleBots under Nav2's localisation, as the ROS graph sees them. Shares no product code.

ir-sim moves them, with a Burger's limits, and notes collisions. Their odometry starts at zero and
drifts, their drivers have no command timeout, and fixes come late and only after they have moved.
"""

import cmath
import math
import time
from functools import partial
from itertools import combinations

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy.spatial import KDTree

RADIUS = 0.105
STEP = 1 / 30
# The limits of a Burger: forward and turning.
TOP_SPEED, ACCELERATION = [0.22, 2.84], [0.5, 3.2]
# Nav2's update_min_d and update_min_a, and a laser at 5 Hz.
FIX_AFTER_METRES, FIX_AFTER_RADIANS, STEPS_PER_SCAN = 0.25, 0.2, 6
FIX_NOISE = 0.015


def lab(team, goals, **sections):
    """What a lab would write for such robots, in an empty room unless it says otherwise."""
    return {
        "version": 1,
        "workspace": {"boundary": [[0, 0], [3, 0], [3, 2], [0, 2]], "frame": "map"},
        "robot": robot(source="amcl"),
        "team": team,
        "mission": {"goto": goals},
        **sections,
    }


def robot(**position):
    return {"radius": RADIUS, "max_speed": 0.2, "lag": 0.25, "drive": "differential"} | (
        {"position": position} if position else {}
    )


def compose(outer, inner):
    """Of two planar poses, each as (point, heading)."""
    return outer[0] + inner[0] * cmath.rect(1, outer[1]), outer[1] + inner[1]


def relative(base, pose):
    return (pose[0] - base[0]) * cmath.rect(1, -base[1]), pose[1] - base[1]


class TurtleBots:
    """`says`: which of `amcl` and `tf` they publish beside `odom`. `rate`: of a /clock, if any."""

    def __init__(
        self, live, scenario, *, says=("amcl",), stamped=True, namespace="", rate=None, seed=0
    ):
        from geometry_msgs.msg import Twist, TwistStamped
        from rosgraph_msgs.msg import Clock

        self._env, self._walls = _world(live.directory, scenario)
        self._rate, self.now = rate, 0.0 if rate else time.time()
        random = np.random.default_rng(seed)
        self.robots = {
            name: _Robot(live.node, f"{namespace}/{name}", body, says, random)
            for name, body in zip(scenario["team"], self._env.robot_list, strict=True)
        }
        for name, each in self.robots.items():
            kind = TwistStamped if stamped else Twist
            live.node.create_subscription(kind, f"{namespace}/{name}/cmd_vel", each.obey, 10)
        self._clock = rate and live.node.create_publisher(Clock, "/clock", 1)
        self._steps = 0
        self.collided = False
        self.tracks = {name: [] for name in self.robots}
        live.node.create_timer(STEP / (rate or 1), self._step)

    def miss(self, goals):
        """The longest true distance of a robot from its goal."""
        return max(abs(self.robots[name].truth[0] - complex(*at)) for name, at in goals.items())

    def separation(self):
        pairs = combinations(map(np.array, self.tracks.values()), 2)
        return min(np.abs(one - other).min() for one, other in pairs)

    def clearance(self):
        """From the edges of the map's blocked pixels."""
        points = np.concatenate(list(self.tracks.values()))
        return self._walls.query(np.c_[points.real, points.imag])[0].min()

    def _step(self):
        self._env.step([each.command for each in self.robots.values()])
        self._steps += 1
        self.now = self.now + STEP if self._rate else time.time()
        if self._clock:
            self._clock.publish(self._clock.msg_type(clock=_stamp(self.now)))
        self.collided |= any(body.collision for body in self._env.robot_list)
        for name, each in self.robots.items():
            each.report(self.now, scans=self._steps % STEPS_PER_SCAN == 0)
            self.tracks[name].append(each.truth[0])


class _Robot:
    def __init__(self, node, prefix, body, says, random):
        from geometry_msgs.msg import PoseWithCovarianceStamped
        from nav_msgs.msg import Odometry
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_srvs.srv import Empty

        self._body, self._random = body, random
        self.command, self.commands = [0.0, 0.0], []
        self.odometry, self._last = (0j, 0.0), self.truth
        # One wheel is a little larger than the other, and both than their makers say.
        self._scale = 1 + random.uniform(0.02, 0.04)
        self._veer = random.choice([-1, 1]) * random.uniform(0.04, 0.08)
        self._turn_scale = 1 + random.uniform(-0.03, 0.03)
        self.localising = True
        self._fixed_at = self._due = self._correction = None
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        advertise = partial(_advertise, node, prefix)
        self._odom = advertise(Odometry, "odom", 10)
        self._fixes = self._tf = None
        if "amcl" in says:
            self._fixes = advertise(PoseWithCovarianceStamped, "amcl_pose", latched)
            node.create_service(Empty, f"{prefix}/request_nomotion_update", self._force_a_fix)
        if "tf" in says:
            kind = pytest.importorskip("tf2_msgs.msg").TFMessage
            self._tf = advertise(kind, "tf", 100)
            link = _transform(0.0, "base_footprint", "base_link", (0j, 0.0), z=0.01)
            advertise(kind, "tf_static", latched).publish(kind(transforms=[link]))

    @property
    def truth(self):
        x, y, heading = self._body.state[:3, 0]
        return complex(x, y), float(heading)

    def obey(self, message):
        twist = getattr(message, "twist", message)
        self.command = [twist.linear.x, twist.angular.z]
        self.commands.append(time.monotonic())

    def report(self, now, *, scans):
        (step, turn), self._last = relative(self._last, self.truth), self.truth
        turn = math.remainder(turn, math.tau) * self._turn_scale + self._veer * step.real
        self.odometry = compose(self.odometry, (step * self._scale, turn))
        message = self._odom.msg_type(child_frame_id="base_footprint")
        self._odom.publish(_filled(message, now, "odom", self.odometry))
        self._send_tf(now, "odom", "base_footprint", self.odometry)
        if scans and self.localising:
            self._localise(now)

    def _localise(self, now):
        """The result of one scan is out when the next is taken."""
        if self._due:
            stamp, fix, odometry = self._due
            self._due, self._correction = None, compose(fix, relative(odometry, (0j, 0.0)))
            if self._fixes:
                self._fixes.publish(_filled(self._fixes.msg_type(), stamp, "map", fix))
        if self._correction:
            self._send_tf(now + 1.0, "map", "odom", self._correction)
        step, turn = relative(self._fixed_at or self.odometry, self.odometry)
        if not self._fixed_at or abs(step) > FIX_AFTER_METRES or abs(turn) > FIX_AFTER_RADIANS:
            x, y, heading = self._random.normal(0, FIX_NOISE, 3)
            fix = (self.truth[0] + complex(x, y), self.truth[1] + heading)
            self._due, self._fixed_at = (now, fix, self.odometry), self.odometry

    def _force_a_fix(self, _, response):
        self._fixed_at = None
        return response

    def _send_tf(self, *link):
        if self._tf:
            self._tf.publish(self._tf.msg_type(transforms=[_transform(*link)]))


def _advertise(node, prefix, kind, topic, qos):
    return node.create_publisher(kind, f"{prefix}/{topic}", qos)


def _stamp(seconds):
    from builtin_interfaces.msg import Time

    return Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))


def _filled(message, seconds, frame, pose):
    message.header.stamp, message.header.frame_id = _stamp(seconds), frame
    _place(message.pose.pose.position, message.pose.pose.orientation, pose)
    return message


def _transform(seconds, parent, child, pose, z=0.0):
    from geometry_msgs.msg import TransformStamped

    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = _stamp(seconds), parent
    _place(message.transform.translation, message.transform.rotation, pose)
    message.transform.translation.z = z
    return message


def _place(at, turn, pose):
    at.x, at.y = float(pose[0].real), float(pose[0].imag)
    turn.z, turn.w = math.sin(pose[1] / 2), math.cos(pose[1] / 2)


def _world(directory, scenario):
    """ir-sim's world and, for a map, a tree of points on its blocked pixels."""
    irsim = pytest.importorskip("irsim")
    world, walls = {"width": 20, "height": 20, "offset": [-10, -10]}, None
    if path := scenario["workspace"].get("map"):
        with open(path) as stream:
            meta = yaml.safe_load(stream)
        image = f"{path.rpartition('/')[0]}/{meta['image']}"
        grey, size, corner = np.array(Image.open(image)), meta["resolution"], meta["origin"][:2]
        world = {"width": grey.shape[1] * size, "height": grey.shape[0] * size, "offset": corner}
        world["obstacle_map"] = image
        pixels = np.argwhere(255 * (1 - meta["occupied_thresh"]) > grey[::-1].T)
        within = np.mgrid[0:1:11j, 0:1:11j].reshape(2, -1).T
        walls = KDTree(((pixels[:, None] + within) * size + corner).reshape(-1, 2))
    robots = [
        {
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": RADIUS},
            "state": [*member["start"], member.get("heading", 0.0)],
            "goal": [9, 9, 0],
            "vel_max": TOP_SPEED,
            "vel_min": [-limit for limit in TOP_SPEED],
            "acce": ACCELERATION,
        }
        for member in scenario["team"].values()
    ]
    file = directory / "irsim.yaml"
    file.write_text(yaml.safe_dump({"world": world | {"step_time": STEP}, "robot": robots}))
    return irsim.make(str(file), disable_all_plot=True, log_level="ERROR"), walls
