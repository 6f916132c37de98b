"""Live latency and memory, over real DDS on this host.

This process plays a team at 50 Hz on a field of pillars, where the robots change lanes. A pose's
latency runs from its publication to the receipt, back here, of the first command that was
computed from it or from a newer one; the supervisor's journal says which that is. Planner,
supervisor and markers run as in a launch file, with no viewer. The baseline is a bare rclpy node
that answers each pose with a command, under the same load. "Planner busy" keeps the planner
searching without a break. The load shares the cores with the nodes, so the largest team is a lower
bound.

`python -m benchmarks.live MINUTES` instead runs mission after mission with 20 robots, and prints
each node's resident memory once a minute and its growth after the first sixth of the run.
"""

import importlib.util
import random
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure

TEAM = 20
LARGER_TEAMS = (30, 40, 50, 60, 80)
LARGEST_TEAM = 100
TARGET_MS = 25.0
LANE = 1.0
LENGTH = 12.0


def field(count: int) -> dict:
    def pillar(x: float, y: float) -> list[list[float]]:
        return [[x - 0.1, y - 0.1], [x + 0.1, y - 0.1], [x + 0.1, y + 0.1], [x - 0.1, y + 0.1]]

    width = count * LANE
    return {
        "version": 1,
        "workspace": {
            "boundary": [[0, 0], [LENGTH, 0], [LENGTH, width], [0, width]],
            "obstacles": [pillar(x, y * LANE) for x in (3, 6, 9) for y in range(1, count, 2)],
        },
        "robot": {"radius": 0.1, "max_speed": 0.5, "lag": 0.0},
        "team": {f"r{i}": {"start": [0.5, (i + 0.5) * LANE]} for i in range(count)},
        "mission": crossing(count, 0),
    }


def crossing(count: int, number: int) -> dict:
    """To the other end of the field, with the lanes shuffled in blocks of five."""
    chance = random.Random(number)
    lanes = sorted(range(count), key=lambda lane: (lane // 5, chance.random()))
    x = 0.5 if number % 2 else LENGTH - 0.5
    return {"goto": {f"r{i}": [x, (lane + 0.5) * LANE] for i, lane in enumerate(lanes)}}


def measure(quick: bool) -> list[Figure]:
    if importlib.util.find_spec("rclpy") is None:
        return [Figure("live latency", None, "ms", note="needs ROS 2")]
    from benchmarks.live_load import relay_latencies, supervisor_latencies

    seconds = 3.0 if quick else 10.0
    relay = relay_latencies(field(TEAM), seconds)
    calm, busy = supervisor_latencies(field(TEAM), seconds, busy_too=True)
    figures = [
        Figure(
            f"pose to command, {TEAM} robots, {name}",
            float(np.percentile(latencies, percentile)),
            "ms",
            baseline=float(np.percentile(relay, percentile)),
            baseline_name="bare rclpy relay",
            target=f"at most {TARGET_MS:g} ms" if percentile == 99 else "",
        )
        for name, latencies, percentile in (
            ("median", calm, 50),
            ("99th percentile", calm, 99),
            ("99th percentile, planner busy", busy, 99),
        )
    ]
    if quick:
        return figures
    largest, note = (TEAM if np.percentile(calm, 99) <= TARGET_MS else None), ""
    for count in LARGER_TEAMS if largest else ():
        slowest = np.percentile(supervisor_latencies(field(count), seconds)[0], 99)
        if slowest > TARGET_MS:
            note = f"{count} robots: {slowest:.0f} ms"
            break
        largest = count
    note = note if largest else f"{TEAM} robots miss it"
    figures.append(Figure(f"largest team within {TARGET_MS:g} ms", largest, "robots", note=note))
    return [*figures, _largest(seconds)]


def _largest(seconds: float) -> Figure:
    """The median of three pairs of runs, as it fills both cores and so varies much."""
    from benchmarks.live_load import relay_latencies, supervisor_latencies

    scenario = field(LARGEST_TEAM)
    pairs = [
        (supervisor_latencies(scenario, seconds)[0], relay_latencies(scenario, seconds))
        for _ in range(3)
    ]
    ours, relay = np.array([[np.percentile(each, 99) for each in pair] for pair in pairs]).T
    return Figure(
        f"pose to command, {LARGEST_TEAM} robots, 99th percentile",
        float(np.median(ours)),
        "ms",
        baseline=float(np.median(relay)),
        baseline_name="bare rclpy relay",
        target="at most twice the relay's",
        note=f"ratios {', '.join(f'{ratio:.2f}' for ratio in ours / relay)}",
    )


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def soak(minutes: int) -> None:
    from benchmarks.live_load import deployed

    samples, missions, failures = [], 0, 0
    with deployed(field(TEAM), keep=False) as (load, nodes):

        def next_mission() -> None:
            nonlocal missions, failures
            if state := load.ended():
                missions, failures = missions + 1, failures + (state != "completed")
                load.set_mission(crossing(TEAM, missions))

        load.node.create_timer(2.0, next_mission)
        for minute in range(1, minutes + 1):
            load.serve(60.0)
            samples.append([resident_megabytes(process.pid) for process in nodes.values()])
            sizes = zip(nodes, samples[-1], strict=True)
            print(
                f"{minute:3} min ", *(f"{name} {size:.1f} MB " for name, size in sizes), flush=True
            )
    settled = max(minutes // 6, 1)
    for name, growth in zip(nodes, np.subtract(samples[-1], samples[settled - 1]), strict=True):
        print(f"{name}: {growth:+.1f} MB from minute {settled} to {minutes}")
    print(f"{missions} missions, {failures} of them not completed")


if __name__ == "__main__":
    soak(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
