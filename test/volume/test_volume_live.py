"""Flight within workspace.heights with real processes, DDS and real time."""

import numpy as np
import pytest

from benchmarks import volume_judge
from support.lab import Lab
from support.volumes import TABLE, room

pytestmark = [pytest.mark.live, pytest.mark.slow]


def tracks_of(lab, messages):
    points = [[(p.position.x, p.position.y, p.position.z) for p in m.poses] for m in messages]
    return dict(zip(lab.names, np.swapaxes(points, 0, 1), strict=True))


def test_two_bridges_land_all_unharmed_when_the_supervisor_is_killed(live):
    """b is above a, which another bridge flies, and c above a table. d keeps the mission going."""
    goals = [[1.5, 1.5, 0.6], [1.5, 1.5, 1.4], [3, 1.5, 1.0], [5.5, 2.6, 0.6]]
    data = room([[1, 1.5], [1.5, 2], [2, 0.7], [0.5, 2.6]], goals, obstacles=[TABLE])
    starts = {name: member["start"] for name, member in data["team"].items()}
    sections = {key: data[key] for key in ("workspace", "robot", "mission")}
    lab = Lab(live, starts, **sections)
    lab.start("virtual_drones")
    lab.start("planner")
    for drones in ("a,c", "b,d"):
        lab.start("bridge", first_port=lab.first_port, robots=drones)
    lab.wait_for_truth()
    supervisor = lab.start("supervisor", robots="virtual-crazyflie", autostart=True)

    def missed():
        ends = {name: track[-1] for name, track in tracks_of(lab, lab.truth[-1:]).items()}
        return volume_judge.missed_goals(data, ends)

    live.wait(lambda: missed() == ["d"], "three drones to be at their goals")
    supervisor.kill()
    lab.assert_landed_softly()
    assert "for 3 s" in lab.reports["b"][-1].fault
    assert volume_judge.violations(data, tracks_of(lab, lab.truth), airborne=False) == []
