"""Small worlds with heights, run in closed loop and judged by the independent judge."""

from benchmarks import volume_judge
from support.teams import box, run, world

BAND = [0.4, 2.2]
TABLE = {"polygon": box(2.4, 1, 3.6, 2), "top": 0.7}


def room(starts, mission, *, heights=BAND, **options):
    data = world(starts, mission, **options)
    data["workspace"]["heights"] = heights
    return data


def corridor_swap(**options):
    """Too narrow to pass in, with a low wall across the middle."""
    wall = {"polygon": box(1.9, 0, 2.1, 0.5), "top": 0.8}
    ends = [[0.4, 0.25], [3.6, 0.25]]
    return room(ends, ends[::-1], size=(4, 0.5), obstacles=[wall], **options)


def assert_completes(scenario, seed=0, **options):
    result = run(scenario, seed, **options)
    tracks = result.trace.tracks
    assert result.status == "completed", result.reason
    assert volume_judge.violations(scenario, tracks) == []
    if "operator" not in options:
        assert volume_judge.missed_goals(scenario, {n: t[-1] for n, t in tracks.items()}) == []
    return result
