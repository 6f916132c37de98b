"""Places and roads."""

import pytest

from support.scenario_data import workspace_on

GRAPH = {
    "places": {"A": [0, 0], "B": [3, 0], "C": [3, 4], "island": [9, 9]},
    "edges": [["A", "B"], ["B", "A"], ["A", "A"]],
    "one_way": [["B", "C"], ["C", "A"]],
}


@pytest.fixture
def roads():
    return workspace_on({"graph": GRAPH}, start="B", regions={"yard": ["C", "B", "C"]})


def test_each_road_is_one_move_a_direction_and_costs_its_length(roads):
    assert roads.moves.tolist() == [[0, 1], [1, 0], [1, 2], [2, 0]]
    assert roads.lengths.tolist() == [3, 3, 4, 5]
    assert roads.neighbours(3).tolist() == []


def test_names_points_and_regions(roads):
    assert roads.label(roads.start_cell("a")) == "B"
    assert roads.cells_at("yard").tolist() == [1, 2]
    assert roads.cells_at("C").tolist() == roads.cells_at((3, 4.05)).tolist() == [2]
    assert roads.locate((2, 0.5)) == 1
    assert roads.distance(2, (0, 0)) == 5


def test_cells_along_keeps_to_one_way_roads(roads):
    assert roads.cells_along([(0, 0), (3, 4), (3, 0)]) == [0, 1, 2, 0, 1]
