"""What the console is sent."""

import random

from mrplan_ros.console.dashboard import KEPT_EVENTS, Dashboard
from mrplan_ros.console.picture import Picture
from mrplan_ros.execution.messages import Event, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.views.scene import Shape
from support.recordings import PILLAR


def test_a_browser_that_skips_pictures_still_gets_the_scene():
    chance, picture, shown, seen = random.Random(0), Picture(), {}, 0
    for _ in range(300):
        places = {index: chance.randrange(2) for index in chance.sample(range(6), 4)}
        shapes = {("a", i): Shape("ball", ((x, 0, 0),), (0, 0, 0)) for i, x in places.items()}
        picture = picture.followed_by(shapes)
        if chance.random() < 0.3:
            shown, seen = shown | picture.since(seen), picture.number
            drawn = {key: shape["xy"][0] for key, shape in shown.items() if shape}
            assert drawn == {f"a/{index}": x for index, x in places.items()}
    assert picture.followed_by(shapes).since(picture.number) == {}


def test_rows_say_what_robots_do_and_old_figures_are_stale():
    board = Dashboard(parse_scenario(PILLAR))
    board.hear_battery(10.0, "a", 3.912)
    board.hear_link(12.0, "a", "", {"phase": "landing", "signal (dBm)": "-48"})
    robots = {"a": RobotStatus((1, 1), 0, "waiting", ("b",)), "b": RobotStatus((2, 1), 0, "stale")}
    a, b = board.summary(14.0, Status("running", "", 1, 0, "1", robots, Progress()))["robots"]
    assert (a["doing"], a["alert"], b["alert"]) == ("waits for b", False, True)
    assert a["battery"] == {"text": "3.91 V", "stale": True}
    assert (a["link"]["text"], a["link"]["stale"]) == ("-48 dBm", False)
    assert board.drones_up(14.0) and not board.drones_up(16.0)


def test_events_are_bounded_and_count_from_the_start():
    board = Dashboard(parse_scenario(PILLAR))
    board.hear_event(Event(1000.0, "started"))
    for second in range(1001, 1501):
        board.hear_event(Event(second, "served"))
        board.hear_event(Event(second, "move"))
    assert [event["time"] for event in board.events] == list(range(501 - KEPT_EVENTS, 501))


def test_a_formulas_progress_is_shown_as_in_rviz():
    progress = Progress(formula={"rounds": 2, "awaited": ["dock"]})
    summary = Dashboard(parse_scenario(PILLAR)).summary(
        0.0, Status("running", "", 1, 0, "1", {}, progress)
    )
    assert "laps done: 2, awaited: dock" in summary["progress"]
