"""The report says who waited for whom, as the supervisor did at the time."""

from dataclasses import replace

import pytest

from mrplan_ros.api.replaying import report
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.recording import ros_types
from mrplan_ros.recording.bag_writer import standard_topic
from mrplan_ros.recording.folder import Recording
from mrplan_ros.views.timeline import Timeline
from support.browser import chromium
from support.recordings import PILLAR, record, with_pages

# `a` leads through a corridor, and its poses fail for a while, so `b` must wait behind it.
CORRIDOR = PILLAR | {
    "workspace": {"boundary": [[0, 0], [5, 0], [5, 0.5], [0, 0.5]]},
    "regions": {},
    "team": {"a": {"start": [1.2, 0.25]}, "b": {"start": [0.4, 0.25]}},
    "mission": {"goto": {"a": [4.6, 0.25], "b": [3.8, 0.25]}},
    "simulation": {"pose_dropouts": [{"at": 1.0, "robot": "a", "seconds": 2.5}]},
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("waits") / "run"
    assert record(folder, CORRIDOR).status == "completed"
    return folder


def test_the_robot_behind_waits_while_its_leader_stands(recorded):
    log = Timeline(Recording(recorded)).wait_log
    assert {(wait.robot, wait.leader) for wait in log.waits} == {("b", "a")}
    assert any(wait.begin < 3.0 and 3.5 < wait.end < 5.5 for wait in log.waits)
    assert log.unknown_from is None


def test_where_the_journal_cannot_be_followed_recorded_statuses_serve(recorded, tmp_path):
    def other_release(pages):
        steps = tuple(replace(step, commands={"a": (9, 9, 0, 0)}) for step in pages[5].steps)
        return [*pages[:5], replace(pages[5], steps=steps), *pages[6:]]

    def status(page):
        robot = RobotStatus((0, 0), 0, "waiting", ("b",) if 20 <= page < 30 else ())
        message = Status("running", "", 0, 0, "1", {"a": robot}, Progress())
        return ros_types.string_bytes(wire.encode(message))

    bare = with_pages(recorded, tmp_path / "bare", other_release)
    assert 0.4 < Timeline(Recording(bare)).wait_log.unknown_from < 0.9
    statuses = standard_topic("/mrplan/status", ros_types.STRING), status
    live = with_pages(recorded, tmp_path / "live", other_release, [statuses])
    log = Timeline(Recording(live)).wait_log
    assert log.unknown_from is None and (log.waits[-1].robot, log.waits[-1].leader) == ("a", "b")
    assert 1.0 <= log.waits[-1].end - log.waits[-1].begin < 1.6


@pytest.mark.slow
def test_the_page_shows_waits_on_the_map_and_over_time(recorded, tmp_path):
    report(recorded)
    with chromium(tmp_path) as page:
        page.open(recorded / "report.html")
        assert page.evaluate("document.querySelectorAll('#waits rect').length") >= 1
        for time, words in ((3.2, "b waits for a"), (1e3, "nobody")):
            page.evaluate(f"seek({time})")
            assert page.evaluate("document.querySelector('#waits h2 span').textContent") == words
            drawn = page.evaluate("byId('waits-for').getTotalLength()")
            assert (drawn > 0.2) == (words != "nobody")
        page.evaluate("seek(3.2)")
        page.screenshot(tmp_path / "waits.png")
        assert page.errors == []


def test_after_one_robots_replan_the_others_paths_are_still_drawn(tmp_path):
    record(tmp_path / "run", PILLAR)
    followed = [r for r in Timeline(Recording(tmp_path / "run")).requests if r.followed]
    assert len(followed) > 1 and all(r.paths["a"] and r.paths["b"] for r in followed)
