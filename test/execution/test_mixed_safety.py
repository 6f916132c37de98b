"""Types in the scenario, in the safety filter and in the verdict."""

import pytest

from benchmarks import judge
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import ScenarioError
from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.poses import track_team
from mrplan_ros.scenario.bundle import from_bundle, to_bundle
from mrplan_ros.scenario.reader import load_scenario, parse_scenario
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.simulation.verdict import judge as verdict_of
from support.teams import world


def trio(**cart):
    """a and b are small and quick; c is a cart."""
    starts = [[1, 1], [1, 2], [4, 1]]
    scenario = world(
        starts, starts, robot={"radius": 0.08, "max_speed": 0.8}, simulation={"pose_delay": 0}
    )
    scenario["types"] = {"cart": {"radius": 0.4, "max_speed": 0.3, "lag": 0.6, **cart}}
    scenario["team"]["c"]["type"] = "cart"
    return scenario


def test_a_type_overrides_only_its_own_keys_also_once_it_is_stored():
    scenario = parse_scenario(trio(ground=True) | {"robot": {"max_speed": 1, "max_turn_rate": 3}})
    for each in (scenario, from_bundle(to_bundle(scenario))):
        cart = each.robot_of("c")
        assert (cart.radius, cart.max_speed, cart.max_turn_rate) == (0.4, 0.3, 3)
        assert each.robot_of("a") == each.robot
        assert each.drones == ["a", "b"]


DRIFTING = load_scenario("example:paper_dynamics").robot.model_dump(exclude_defaults=True)
TUMBLE = {"virtual": {"faults": [{"at": 1, "robot": "c", "kind": "tumble"}]}}


@pytest.mark.parametrize(
    ("scenario", "field", "words"),
    [
        (trio() | {"types": {"carts": {}}}, "team.c.type", "did you mean 'carts'"),
        (trio(raduis=1), "types.cart.raduis", "did you mean 'radius'"),
        (trio(radius=None), "types.cart.radius", "expected a number"),
        (trio(dynamics=DRIFTING["dynamics"]), "types.cart.dynamics", "only `robot`"),
        (trio() | {"robot": DRIFTING}, "types.cart.radius", "under robot.dynamics"),
        (trio() | {"types": {"cart": None, "a": {}}}, "types.a", "a robot has this name"),
        (trio(ground=True) | {"flight": TUMBLE}, "flight.virtual.faults[0].robot", "ground robot"),
    ],
)
def test_a_bad_type_is_refused(scenario, field, words):
    with pytest.raises(ScenarioError, match=words) as refusal:
        parse_scenario(scenario)
    assert refusal.value.field == field


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_robots_that_are_driven_at_each_other_stop_at_the_sum_of_their_radii(drive):
    data = trio(drive=drive)
    workspace = workspace_of(data)
    guard, team, trace = Guard(workspace), SimulatedTeam(workspace.scenario), Trace("abc")
    poses = track_team(workspace.scenario)
    for step in range(300):
        now = step * guard.period
        for sample in team.samples():
            poses[sample.robot].advance(now)
            poses[sample.robot].take(now, sample)
        wanted = {"a": poses["c"].position - poses["a"].position, "b": -1, "c": -1 - 0.3j}
        team.step(guard.period, guard.commands(now, poses, wanted, {}), now)
        trace.add(now, team.positions)
    tracks, radii = trace.tracks, judge.radii_of(data)
    assert 0 <= judge.gap({name: tracks[name] for name in "ac"}, radii) < 0.12
    for name in "bc":
        assert (
            0
            <= judge.wall_gap({name: tracks[name]}, radii, data["workspace"]["boundary"], [])
            < 0.1
        )


@pytest.mark.parametrize(
    ("cart", "fault"),
    [((4, 1), ""), ((1.45, 1), "0.450 m (a and c"), ((4, 0.35), "0.350 m (c at")],
)
def test_the_verdict_holds_each_robot_to_its_own_radius(cart, fault):
    """The least distances of all are those of the small robots, and break no promise."""
    trace = Trace("abc")
    trace.add(0, {"a": (1, 0.1), "b": (1, 0.3), "c": (4, 1)})
    trace.add(1, {"a": (1, 1), "b": (1, 2), "c": cart})
    verdict = verdict_of(workspace_of(trio()), trace, "completed", "", None)
    assert verdict.status == ("failed" if fault else "completed")
    assert fault in verdict.reason
    assert (verdict.min_separation, verdict.min_clearance) == pytest.approx((0.2, 0.1))
