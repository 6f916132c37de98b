"""Small made-up scenes that each show one thing about traffic."""

from typing import Any


def _scene(size: tuple[float, float], trips: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    width, depth = size
    return {
        "version": 1,
        "workspace": {"boundary": [[0, 0], [width, 0], [width, depth], [0, depth]]},
        "robot": {"radius": 0.15, "max_speed": 0.5},
        "team": {name: {"start": start} for name, (start, _) in trips.items()},
        "mission": {"goto": {name: goal for name, (_, goal) in trips.items()}},
    }


def lanes(robots: int) -> dict[str, Any]:
    """Robots that drive side by side, a metre apart."""
    return _scene(
        (6, robots + 0.5), {f"r{n}": ([0.5, n + 0.75], [5.5, n + 0.75]) for n in range(robots)}
    )


def crossing_streams() -> dict[str, Any]:
    """One robot at a fifth of its speed crosses the ways of four that were to let it go first."""
    trips = {f"r{n}": ([3.3 - 0.9 * n, 2.4 + 0.7 * n], [8.0, 2.4 + 0.7 * n]) for n in range(4)}
    scene = _scene((8.5, 9.5), trips | {"slow": ([5.6, 0.5], [5.6, 9.0])})
    return scene | {"simulation": {"speed_factors": {"slow": 0.2}}}
