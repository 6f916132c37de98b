"""ORCA as a baseline, through `pyrvo`: van den Berg, Guy, Lin and Manocha, "Reciprocal n-body
collision avoidance", 2011.

Its robots have no lag and see true positions. They keep 3 cm more than their radius. Noise on the
wished velocity breaks symmetry, and a bias turns that velocity to the right.
"""

import math
import random
from collections.abc import Sequence
from typing import Any

import shapely

_STEP, _PADDING, _NOISE = 0.04, 0.03, 0.02
_SIGHT, _NEIGHBOURS, _HORIZON, _WALL_HORIZON = 2.0, 10, 2.0, 1.0
_ARRIVED, _PASSED, _GIVE_UP = 0.05, 0.5, 120.0


def duration(scene: dict[str, Any], bias: float, seed: int, via: Sequence[complex] = ()) -> float:
    """Seconds until all have arrived, with a `bias` in degrees. All pass the points `via`."""
    import pyrvo

    rng, robot = random.Random(seed), scene["robot"]
    speed, radius = robot["max_speed"], robot["radius"] + _PADDING
    world = pyrvo.RVOSimulator(_STEP, _SIGHT, _NEIGHBOURS, _HORIZON, _WALL_HORIZON, radius, speed)
    layout = scene["workspace"]
    # The solid side of an outline is on its left.
    for outline, sign in ((layout["boundary"], -1), *((o, 1) for o in layout.get("obstacles", []))):
        ring = shapely.geometry.polygon.orient(shapely.Polygon(outline), sign).exterior
        world.add_obstacle(list(ring.coords[:-1]))
    world.process_obstacles()
    ways = []
    for name, member in scene["team"].items():
        world.add_agent(tuple(map(float, member["start"])))
        start = complex(*member["start"])
        passes = sorted(via, key=lambda point: abs(point - start))
        ways.append([*passes, complex(*scene["mission"]["goto"][name])])
    while world.get_global_time() < _GIVE_UP:
        farthest = 0.0
        for agent, way in enumerate(ways):
            here = complex(*world.get_agent_position(agent).to_tuple())
            if len(way) > 1 and abs(way[0] - here) < _PASSED:
                del way[0]
            farthest, offset = max(farthest, abs(way[-1] - here)), way[0] - here
            wish = offset * min(2.0, speed / max(abs(offset), 1e-9))
            if abs(way[-1] - here) > 1 and world.get_agent_num_agent_neighbors(agent):
                wish *= complex(math.cos(math.radians(bias)), -math.sin(math.radians(bias)))
            wish += complex(rng.gauss(0, _NOISE), rng.gauss(0, _NOISE))
            world.set_agent_pref_velocity(agent, (wish.real, wish.imag))
        if farthest < _ARRIVED:
            return float(world.get_global_time())
        world.do_step()
    return math.inf
