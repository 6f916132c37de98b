"""The report, in a real browser."""

import json
import re

import numpy as np
import pytest

from mrplan_ros.api.replaying import report
from mrplan_ros.recording import ros_types
from mrplan_ros.recording.bag_writer import standard_topic
from mrplan_ros.recording.folder import Recording
from mrplan_ros.views import timeline
from mrplan_ros.views.timeline import Timeline
from support.browser import chromium
from support.recordings import PILLAR, mrplan, record, with_pages

HOSTILE = "</script><img src=x onerror=alert(1)><!-- $title &amp; é"


def battery(volts):
    types = ros_types.typestore().types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    cells = np.zeros(0, np.float32)
    state = types[ros_types.BATTERY](header, volts, *[0.0] * 6, 0, 0, 0, True, cells, cells, "", "")
    return bytes(ros_types.typestore().serialize_cdr(state, ros_types.BATTERY))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run with a hostile region name, and a battery that drains by 10 mV a page."""
    folder = tmp_path_factory.mktemp("report")
    regions = PILLAR["regions"] | {HOSTILE: [[0.2, 0.2], [0.9, 0.2], [0.9, 0.8]]}
    run = record(folder / "plain", PILLAR | {"regions": regions})
    drain = standard_topic("/a/battery", ros_types.BATTERY), lambda page: battery(4 - page / 100)
    return with_pages(folder / "plain", folder / "<b>&flight", list, [drain]), run


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def page(browser, recorded):
    report(recorded[0])
    browser.open(recorded[0] / "report.html")
    yield browser
    assert browser.errors == []


def texts(page, selector):
    found = f"[...document.querySelectorAll({selector!r})]"
    return page.evaluate(f"{found}.filter(e => e.checkVisibility()).map(e => e.textContent)")


def slide(page, time):
    page.evaluate(f"slider.value = {time}; slider.dispatchEvent(new Event('input'))")


def test_the_page_loads_nothing_else_and_names_stay_text(page, recorded):
    assert page.requests == [(recorded[0] / "report.html").as_uri()]
    assert HOSTILE in texts(page, "#map text")
    assert texts(page, "h1") == ["<b>&flight"]
    assert page.evaluate("document.querySelectorAll('img, b').length") == 0


def test_the_slider_puts_robots_where_they_were(page, recorded):
    trace = recorded[1].trace
    for time in (0.2, 1.2, 3.0):
        slide(page, time)
        disc = "document.getElementById('robot-b')"
        drawn = page.evaluate(f"[{disc}.cx.baseVal.value, -{disc}.cy.baseVal.value]")
        true = trace.tracks["b"][np.searchsorted(trace.times, time), :2]
        assert drawn == pytest.approx(true, abs=0.09)


def test_a_lost_pose_is_shown_as_lost(page, recorded):
    stale = next(event for event in recorded[1].events if event.kind == "pose_stale")
    slide(page, stale.time + 0.15)
    assert "a (no pose)" in texts(page, "#map text")


def test_events_and_the_causes_of_replans_are_listed(page, recorded):
    events = recorded[1].events
    assert texts(page, "#state") == ["completed"]
    assert texts(page, "#events td:last-child") == [e.text for e in events if e.kind != "move"]
    page.evaluate("moves.click()")
    assert len(texts(page, "#events tr")) == len(events)
    replans = [event for event in events if event.kind == "replan"]
    assert texts(page, "#requests td:nth-child(2)") == ["start", *(e.text for e in replans)]
    page.evaluate("requests.rows[1].click()")
    assert texts(page, "#clock") == [f"{replans[0].time:.2f} s"]


def test_the_charts_show_separation_speed_and_battery(page, recorded):
    def readout(chart, time):
        slide(page, time)
        return float(texts(page, f"#{chart} h2 span")[0].split()[0])

    assert readout("separation", 0.1) == pytest.approx(0.8, abs=0.03)
    trace = recorded[1].trace
    first, last = np.searchsorted(trace.times, [2.5, 2.8])
    span = trace.times[last] - trace.times[first]
    speed = max(np.hypot(*(t[last] - t[first])[:2]) for t in trace.tracks.values()) / span
    assert readout("speed", 2.8) == pytest.approx(speed, abs=0.1)
    assert 4 >= readout("battery", 1) > readout("battery", 3) > 3.6
    assert page.evaluate("document.querySelector('#speed path').getTotalLength()") > 100


def test_play_runs_to_the_end_and_stops(page):
    end = page.evaluate("Number(slider.max)")
    slide(page, end - 0.3)
    assert page.evaluate("play.click(); play.textContent") == "Pause"
    page.wait("play.textContent == 'Play'")
    assert texts(page, "#clock") == [f"{end:.2f} s"]


def test_merged_frames_keep_the_worst_values(recorded, monkeypatch):
    fine = Timeline(Recording(recorded[0])).frames
    monkeypatch.setattr(timeline, "MAX_FRAMES", 8)
    coarse = Timeline(Recording(recorded[0])).frames
    assert len(coarse) <= 9 < len(fine) and coarse[-1].time == fine[-1].time
    for worst, name in [(np.nanmin, "separation"), (np.nanmax, "speeds"), (np.nanmin, "volts")]:
        merged, whole = ([getattr(frame, name) for frame in frames] for frames in (coarse, fine))
        assert worst(merged) == worst(whole)
    least = np.nanmin([frame.separation for frame in coarse])
    assert least == pytest.approx(recorded[1].min_separation, abs=0.03)


def test_a_cut_off_run_says_so(recorded, tmp_path):
    copy = with_pages(recorded[0], tmp_path / "copy", lambda pages: pages[:8])
    (copy / "metadata.yaml").unlink()
    assert mrplan("report", copy, "--output", tmp_path / "page.html")[0] == 0
    html = (tmp_path / "page.html").read_text()
    data = json.loads(re.search(r'application/json">(.*?)</script>', html)[1])
    assert data["state"] == "unfinished" and "damaged" in data["notes"][0]


def test_the_report_cannot_replace_a_file_of_the_recording(recorded):
    code, answer = mrplan("report", recorded[0], "--output", recorded[0] / "metadata.yaml")
    assert code == 2 and "must end in .html" in answer["reason"]
