"""A TF tree's newest transforms, to express a pose in the world's frame."""

from typing import Any, NamedTuple

from mrplan_ros.recording.ros_types import WORLD_FRAME

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

# The scenario's coordinates are those of the first of these above a frame, or else of its root.
FIXED_FRAMES = ("map", WORLD_FRAME)


class Transform(NamedTuple):
    position: Vector
    orientation: Quaternion

    @classmethod
    def of(cls, at: Any, turn: Any) -> "Transform":
        return cls((at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w))

    def apply(self, inner: "Transform") -> "Transform":
        x, y, z, w = turn = self.orientation
        turned = _product(_product(turn, (*inner.position, 0.0)), (-x, -y, -z, w))
        at = self.position
        position = (at[0] + turned[0], at[1] + turned[1], at[2] + turned[2])
        return Transform(position, _product(turn, inner.orientation))


class FrameTree:
    def __init__(self, linked: frozenset[str] = frozenset()) -> None:
        """`linked`: the frames that are known to get a parent sooner or later."""
        self._linked = linked
        self._parents: dict[str, tuple[str, Transform]] = {}

    def link(self, child: str, parent: str, transform: Transform) -> None:
        self._parents[child] = (parent, transform)

    def in_world(self, frame: str, pose: Transform) -> Transform | None:
        """None while a link on the way is yet to come, or if the links form a loop."""
        for _ in range(len(self._parents) + 1):
            if frame in FIXED_FRAMES:
                return pose
            if frame not in self._parents:
                return None if frame in self._linked else pose
            frame, transform = self._parents[frame]
            pose = transform.apply(pose)
        return None

    def last_moving(self, frame: str, moving: frozenset[str]) -> str:
        """The nearest frame at or above this one whose link is among the moving ones."""
        for _ in range(len(self._parents)):
            if frame in moving or frame not in self._parents:
                break
            frame = self._parents[frame][0]
        return frame


def _product(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )
