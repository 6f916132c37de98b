"""Seeded missions about regions that have a bottom or a top, with noise, delay and pushes."""

import random

import numpy as np

from benchmarks.volume_judge import distances_to
from benchmarks.volume_worlds import BAND, Pusher
from support.ltl_missions import named
from support.teams import box, world

BOOLEAN = (
    "!visit(zone) & end(dock)",
    "visit(low) & !visit(high) & end(dock) & !visit(zone)",
    "end(low) & !end(high) & !end(zone) & visit(hoop)",
    "(!visit(zone) | end(hoop)) & visit(high) & !visit(low) & !end(high)",
)
LTL = (
    "F hoop & F high",
    "(!high U low) & F high",
    "G !zone & F dock",
    "F(hoop & F(low & F high)) & G !zone",
    "(!low U dock) & F low & F G !low & G !high",
    "F r0@hoop & F r1@high & (!r1@high U r0@hoop) & G !zone",
    "F(high & F !high) & G(high -> F dock) & (!zone U hoop)",
    "F(r0@low & (r0@low U r1@hoop)) & G !r1@zone",
)


def prism(outline, bottom=None, top=None):
    heights = {"bottom": bottom, "top": top}
    return {"polygon": outline} | {key: z for key, z in heights.items() if z is not None}


def loft(mission, starts=([0.5, 0.5], [0.5, 2.5]), regions=None, **options):
    """5 by 3 metres. `zone` parts the room up to 1.2 m, and `high` is right above `low`."""
    usual = {
        "zone": prism(box(2, 0, 2.8, 3), top=1.2),
        "hoop": prism(box(1, 1.2, 1.5, 1.8), 1.4, 1.9),
        "low": prism(box(3.6, 0.3, 4.6, 1.2), top=0.9),
        "high": prism(box(3.6, 0.3, 4.6, 1.2), 1.6),
        "dock": box(3.8, 2, 4.8, 2.8),
    }
    scenario = world(list(starts), mission, size=(5, 3), regions=usual | (regions or {}), **options)
    scenario["workspace"]["heights"] = BAND
    return named(scenario)


def with_cart(scenario, start):
    cart = {"radius": 0.15, "ground": True, "height": 0.2}
    team = scenario["team"] | {"cart0": {"start": start, "type": "cart"}}
    return scenario | {"types": {"cart": cart}, "team": team}


def prism_world(seed):
    """The first drone starts under the hoop in every other world, and every fourth has a table."""
    rng, missions = random.Random(f"prisms {seed}"), [*BOOLEAN, *LTL]
    formula = missions[seed % len(missions)]
    x, y, z = rng.uniform(0.4, 0.9), rng.uniform(1.0, 1.4), rng.uniform(1.0, 1.7)
    left, top, floor = rng.uniform(1.9, 2.3), rng.uniform(0.7, 1.5), rng.uniform(0.8, 1.1)
    shift, gap = rng.choice([0, 0, 0.3]), rng.choice([0, 0.3, 0.6])
    across = box(left, 0, left + rng.uniform(0.3, 0.8), rng.choice([3, 3, 2]))
    regions = {
        "zone": rng.choice([prism(across, top=top), prism(across, top), prism(across, 0.45, top)]),
        "hoop": prism(box(x, y, x + 0.6, y + 0.6), z, z + rng.uniform(0.3, 0.6)),
        "low": prism(box(3.6, 0.3, 4.6, 1.2), rng.choice([None, BAND[0]]), floor),
        "high": prism(
            box(3.6 - shift, 0.3, 4.6 - shift, 1.2), floor + gap, rng.choice([None, 2.2])
        ),
    }
    first = [x + 0.3, y + 0.3] if rng.random() < 0.5 else [1.4, 0.4]
    starts = [first, [0.4, 2.6], [0.4, 0.4, 2.0]][: rng.randint(2, 3)]
    scenario = loft(
        {"boolean" if formula in BOOLEAN else "ltl": formula},
        starts,
        regions,
        obstacles=[prism(box(1.7, 2.2, 2.6, 3), top=0.6)] * (rng.random() < 0.25),
        robot={"max_speed": rng.choice([0.5, 0.8])},
        simulation={
            "pose_noise": rng.choice([0.002, 0.005, 0.01]),
            "pose_delay": rng.choice([0.05, 0.15]),
            "speed_factors": {"r1": rng.choice([0.5, 1.0])},
        },
    )
    return with_cart(scenario, [3.4, 1.7]) if rng.random() < 0.3 else scenario


class FairPusher(Pusher):
    """Its pushes keep clear of every region, so the mission stays possible."""

    def __call__(self, mission_time, team):
        if self._times and mission_time >= self._times[-1]:
            self._times.pop()
            points = {name: np.array(point) for name, point in team.points.items()}
            for _ in range(100):
                drone, by = self._rng.choice(["r0", "r1"]), self._rng.normal(size=3)
                by *= self._rng.uniform(0.2, 0.5) / np.linalg.norm(by)
                way = np.linspace(points[drone], points[drone] + by, 10)
                gaps = [distances_to(each, way).min() for each in self._world["regions"].values()]
                if min(gaps) > self._coasting and self._legal(points, drone, by):
                    team.push(drone, by.tolist())
                    self.pushes += 1
                    break
        return ()
