"""`calibrate` finds what was planted in a simulation, and says what a file lacks."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

import mrplan_ros
from mrplan_ros.calibration.estimate import estimate
from mrplan_ros.calibration.logs import Log
from mrplan_ros.cli.main import main
from support.hangar import hangar
from support.paths import ROOT, public_data
from support.planted import KEYS, first_drive, measured, record

__all__ = ["hangar"]


@pytest.mark.parametrize(
    ("planted", "options"),
    [
        ((0.15, 0.04, 0.005), {}),
        ((0.6, 0.2, 0.004), {}),
        ((0.25, 0.12, 0.003), {"drive": "differential"}),
        ((0.5, 0.12, 0.002), {"stamp": lambda now, _: now}),
        ((0.5, 0.12, 0.002), {"stamp": lambda _, stamp: stamp + 3600}),
        ((0.5, 0.12, 0.002), {"stamp": lambda *_: 0.0}),
        ((0.4, 0.08, 0.003), {"pushes": [{"at": 4, "robot": "a", "by": [-0.2, 0.1]}]}),
        ((0.4, 0.08, 0.003), {"pose_dropouts": [{"at": 2, "robot": "a", "seconds": 1}]}),
    ],
    ids=["quick", "slow", "wheels", "stamped_late", "other_clock", "no_stamps", "push", "dropout"],
)
def test_planted_values_are_found_within_a_fifth(tmp_path, planted, options):
    found = mrplan_ros.calibrate(record(tmp_path, (0.35, 0.1, 0.005), planted, **options))
    assert measured(found) == pytest.approx(planted, rel=0.2)
    assert [found[key]["covered"] for key in KEYS] == [planted[0] < 0.35, planted[1] < 0.1, True]


def test_the_values_to_use_cover_the_recording(tmp_path, capsys):
    recording = record(tmp_path / "first", (0.2, 0.0, 0.002), (0.45, 0.08, 0.004))
    assert main(["calibrate", str(recording)]) == 4
    text = capsys.readouterr().out
    assert text.count("NOT COVERED") == 3
    use = {key: mrplan_ros.calibrate(recording)[key]["use"] for key in KEYS}
    assert list(use.values()) == pytest.approx([0.45, 0.08, 0.004], rel=0.2)
    assert f"robot: {{lag: {use['lag']:g}}}" in text
    better = first_drive(robot={"lag": use.pop("lag"), "max_speed": 0.8}, safety=use)
    (tmp_path / "better.yaml").write_text(json.dumps(better))
    assert main(["calibrate", str(recording), "--scenario", str(tmp_path / "better.yaml")]) == 0
    assert "calibrate again on the way up" in capsys.readouterr().out


def test_each_type_is_held_to_its_own_lag(tmp_path):
    team = {"a": {"start": [0.7, 0.7]}, "b": {"start": [0.7, 2.4], "type": "cart"}}
    mission = {"goto": {"a": [3, 0.7], "b": [3, 2.4]}}
    truth = first_drive(
        team=team, mission=mission, robot={"lag": 0.2}, types={"cart": {"lag": 0.7}}
    )
    mrplan_ros.simulate(truth, record=tmp_path)
    found = mrplan_ros.calibrate(tmp_path)
    assert found["status"] == "covered"
    lags = (found["lag"]["use"], found["types"]["cart"]["lag"])
    assert lags == pytest.approx((0.2, 0.7), abs=0.015)
    hopeful = truth | {"robot": truth["robot"] | {"lag": 0.1}}
    found = mrplan_ros.calibrate(tmp_path, scenario=hopeful)
    assert (found["lag"]["stated"], found["lag"]["covered"]) == (0.1, False)


def test_a_virtual_drone_shows_its_pose_delay_and_fits_its_lag(hangar):
    lab = hangar({"cf1": [2, 1.5]}, simulation={"pose_delay": 0.1, "pose_noise": 0.003}).take_off()
    poses, commands = [], []
    lab.camera = lambda s: poses.append((lab.fleet.time, s.stamp, s.x, s.y)) or s
    for command in (0, 0.3, 0.3j, 0, -0.3, 0):
        lab.commands["cf1"] = (command.real, command.imag)
        commands.append((lab.fleet.time, command))
        lab.run(2.0)
    arrivals, stamps, x, y = np.array(poses).T
    times, velocities = np.array(commands).T
    log = Log(arrivals, stamps, x + 1j * y, 0 * x, times.real, velocities, 0 * times.real)
    found = estimate([log], flown=True)
    assert (found.lag, found.pose_delay, found.pose_noise) == pytest.approx(
        (0.35, 0.1, 0.003), rel=0.2
    )
    unsynchronised = estimate([replace(log, stamps=stamps + 50)], flown=True)
    assert unsynchronised.lag is None and "stamps" in unsynchronised.lacks[0]
    swapped = estimate([replace(log, points=y + 1j * x)], flown=True)
    assert swapped.lag is None and "follow the commands" in swapped.lacks[0]


def test_a_robot_that_never_moved_gives_only_its_noise():
    times, noise = np.arange(200) / 50, np.random.default_rng(0).normal(0, 0.004, (2, 200))
    still = Log(times, times, noise[0] + 1j * noise[1], 0 * times, times, 0j * times, 0 * times)
    found = estimate([still])
    assert found.pose_noise == pytest.approx(0.004, rel=0.2)
    assert (found.lag, found.lacks) == (None, ["a command to move"])


def test_a_table_of_poses_gives_its_noise_and_lacks_commands(tmp_path):
    gauss = random.Random(0).gauss
    rows = [f"{i / 100},{gauss(np.cos(i / 100), 0.002)},{gauss(0, 0.0005)}" for i in range(900)]
    (tmp_path / "track.csv").write_text("\n".join(["t,x,y", *rows]))
    found = mrplan_ros.calibrate(tmp_path / "track.csv")
    assert measured(found) == [None, None, pytest.approx(0.002, rel=0.2)]
    assert found["status"] == "incomplete"
    (tmp_path / "track.csv").write_text("\n".join(["t,x,y", *rows[:3]]))
    assert "poses" in mrplan_ros.calibrate(tmp_path / "track.csv")["robots"]["robot"]["lacks"][0]


def test_the_real_flight_has_a_precise_camera_and_no_velocity_commands(capsys):
    assert main(["calibrate", str(public_data("flights/B2_circle_slow_rep1.csv")), "--json"]) == 4
    found = json.loads(capsys.readouterr().out)
    assert 1e-5 < found["pose_noise"]["measured"] < 5e-4
    assert found["robots"]["robot"]["lacks"][0].startswith("velocity commands")


def test_a_short_recording_of_the_first_release_with_a_push_in_it():
    found = mrplan_ros.calibrate(ROOT / "test/recording/format_1")
    assert found["status"] == "covered"
    assert found["robots"]["b"]["lag"] == pytest.approx(0.35, rel=0.2)


def test_a_missing_recording_is_bad_input(tmp_path):
    with pytest.raises(mrplan_ros.MrplanError, match="no such file"):
        mrplan_ros.calibrate(tmp_path / "none")
