"""TF's newest transforms, to express a pose in the world's frame."""

from collections.abc import Collection
from typing import Any, NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
# A namespace, and a frame's name in it.
Frame = tuple[str, str]


class Transform(NamedTuple):
    """A rigid motion, or a pose."""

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


ORIGIN = Transform((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))


def namespace_of(topic: str) -> str:
    """/a for /a/tf, and nothing for /tf."""
    return topic.rpartition("/")[0]


class FrameForest:
    """One tree for each namespace: under Nav2, every robot has an `odom` of its own.

    A frame that has no parent in a namespace's tree may have one in an enclosing namespace's.
    """

    def __init__(self, fixed: Collection[str]) -> None:
        """`fixed`: the frames that a pose is carried up to, and no further."""
        self.fixed = fixed
        self._moving: dict[Frame, bool] = {}
        self._parents: dict[Frame, tuple[str, Transform]] = {}

    def expect(self, namespace: str, child: str, *, moving: bool) -> None:
        """Announces a frame that gets a parent sooner or later. Comes before its links."""
        self._moving[namespace, child] = moving or self._moving.get((namespace, child), False)

    def link(self, namespace: str, child: str, parent: str, transform: Transform) -> None:
        """Sets where a frame is in its parent."""
        self._parents[namespace, child] = (parent, transform)

    def in_world(self, namespace: str, name: str, pose: Transform) -> tuple[str, Transform] | None:
        """The frame at the top, and a pose in it.

        None while a link on the way is yet to come, or if the links form a loop.
        """
        for _ in range(len(self._parents) + 1):
            frame = self._find(namespace, name)
            if name in self.fixed or frame is None:
                return name, pose
            if frame not in self._parents:
                return None
            name, transform = self._parents[frame]
            pose = transform.apply(pose)
        return None

    def last_moving(self, namespace: str, name: str) -> Frame | None:
        """The nearest frame at or above this one whose link is not static."""
        for _ in range(len(self._parents) + 1):
            frame = self._find(namespace, name)
            if frame is None or self._moving[frame]:
                return frame
            name = self._parents[frame][0]
        return None

    def _find(self, namespace: str, name: str) -> Frame | None:
        while namespace and (namespace, name) not in self._moving:
            namespace = namespace_of(namespace)
        return (namespace, name) if (namespace, name) in self._moving else None


def _product(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )
