"""ROS maps, bitmaps and MovingAI maps."""

import numpy as np
import pytest
import yaml
from PIL import Image

from mrplan_ros.scenario.maps import read_map
from support.paths import public_data
from support.scenario_data import refusal, scenario_on

# Top row first: free, occupied, unknown, and the shades on either side of the threshold.
GREYS = np.array([[254, 0, 205], [255, 206, 100]], np.uint8)
FREE = [[True, True, False], [True, False, False]]
TILES = "type octile\nheight 2\nwidth 3\nmap\n.@T\nGSW\n"


def ros_map(tmp_path, image=None, name="map.png", **keys):
    (image or Image.fromarray(GREYS)).save(tmp_path / name)
    spec = {"image": name, "resolution": 0.05, "origin": [1, 2, 0.5], "free_thresh": 0.196}
    (tmp_path / "map.yaml").write_text(yaml.safe_dump(spec | keys))
    return tmp_path / "map.yaml"


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        *[("L", suffix) for suffix in ("pgm", "png", "bmp", "gif", "tiff")],
        *[(mode, "png") for mode in ("RGB", "RGBA", "LA", "P", "16 bits")],
        ("RGB", "ppm"),
        ("16 bits", "pgm"),
    ],
)
def test_every_depth_gives_the_same_pixels(tmp_path, mode, suffix):
    deep = Image.fromarray(GREYS.astype(np.uint16) * 257)
    image = deep if mode == "16 bits" else Image.fromarray(GREYS).convert(mode)
    occupancy = read_map(ros_map(tmp_path, image, f"map.{suffix}"), None)
    assert occupancy.free.tolist() == FREE
    assert (occupancy.resolution, occupancy.origin, occupancy.yaw) == (0.05, (1, 2), 0.5)
    assert read_map(tmp_path / f"map.{suffix}", None).free.tolist() == FREE


def test_a_text_pgm_with_a_comment_and_its_own_maximum(tmp_path):
    (tmp_path / "map.pgm").write_bytes(b"P2\r\n# by hand\r\n3 2\r\n15\r\n15 0 7\r\n15 14 1\r\n")
    assert read_map(tmp_path / "map.pgm", None).free.tolist() == FREE


def test_a_ros_maps_colours_count_by_luma_and_a_bitmaps_by_their_mean(tmp_path, caplog):
    """Yellow has luma 226 and mean 170; the pink 193 and 220. Transparent is unknown."""
    pixels = [[(255, 255, 0, 255), (255, 150, 255, 255), (255, 255, 255, 0)]]
    path = ros_map(tmp_path, Image.fromarray(np.array(pixels, np.uint8)))
    assert read_map(path, None).free.tolist() == [[True, False, False]]
    assert "1 coloured pixels are free" in caplog.text
    assert read_map(tmp_path / "map.png", None).free.tolist() == [[False, True, False]]


@pytest.mark.parametrize(("negate", "greys"), [(0, [204, 203]), (1, [51, 52])])
def test_a_pixel_at_the_threshold_is_free(tmp_path, negate, greys):
    image = Image.fromarray(np.array([greys], np.uint8))
    path = ros_map(tmp_path, image, free_thresh=0.2, negate=negate)
    assert read_map(path, None).free.tolist() == [[True, False]]


@pytest.mark.parametrize("name", ["map.yaml", "map.png"])
@pytest.mark.parametrize("background", [(0, 0, 0, 0), (255, 255, 255, 0), (255, 255, 255, 200)])
@pytest.mark.parametrize("corner", [(0, 0, 0, 255), (255, 255, 255, 255)], ids=["wall", "label"])
def test_a_map_that_is_transparent_where_it_is_free_says_so(tmp_path, name, background, corner):
    pixels = np.array([[corner, background], [background, background]], np.uint8)
    ros_map(tmp_path, Image.fromarray(pixels), resolution=1, origin=[0, 0, 0])
    error = refusal(scenario_on, {"map": str(tmp_path / name)})
    assert "is transparent" in error.problem and "white background" in error.problem


def test_a_map_may_be_transparent_where_no_robot_starts(tmp_path):
    pixels = np.array([[(0, 0, 0, 0), (255, 255, 255, 255)]], np.uint8)
    path = ros_map(tmp_path, Image.fromarray(pixels), resolution=1, origin=[2, 0, np.pi / 2])
    assert scenario_on({"map": str(path)}, start=(1.5, 1.5)).occupancy.free.sum() == 1
    assert "transparent" in refusal(scenario_on, {"map": str(path)}, start=(1.5, 0.5)).problem


@pytest.mark.parametrize("negate", [1, True])
def test_negate(tmp_path, negate):
    path = ros_map(tmp_path, Image.fromarray(255 - GREYS), negate=negate)
    assert read_map(path, None).free.tolist() == FREE


def test_raw_mode_holds_percentages(tmp_path):
    image = Image.fromarray(np.array([[0, 10, 30, 100, 255]], np.uint8))
    free = read_map(ros_map(tmp_path, image, mode="Raw"), None).free
    assert free.tolist() == [[True, True, False, False, False]]


def test_a_threshold_that_frees_unknown_cells_gets_a_warning(tmp_path, caplog):
    read_map(ros_map(tmp_path), None)
    assert not caplog.records
    assert read_map(ros_map(tmp_path, free_thresh=0.25), None).free[1, 2]
    assert "free_thresh" in caplog.text
    assert "unknown" in caplog.text


def test_a_windows_path_to_the_image(tmp_path):
    (tmp_path / "images").mkdir()
    path = ros_map(tmp_path, name="images/map.png")
    path.write_text(path.read_text().replace("/", "\\"), encoding="utf-16")
    assert read_map(path, None).free.tolist() == FREE


@pytest.mark.parametrize(
    "content",
    [
        TILES.encode(),
        TILES.replace("\n", " \r\n").encode("utf-8-sig"),
        TILES.rstrip().encode("utf-16"),
        TILES.replace("height 2\nwidth 3", "Width\t3\nHeight 2").encode() + b"\n\n",
    ],
)
def test_movingai(tmp_path, content):
    (tmp_path / "a.map").write_bytes(content)
    scenario = scenario_on({"map": str(tmp_path / "a.map")})
    assert scenario.occupancy.free.tolist() == FREE
    assert (scenario.workspace.kind, scenario.occupancy.resolution) == ("grid", 1)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.map", TILES.replace("height 2", "height 3"), "height: is 3, but 2 rows follow"),
        ("a.map", TILES.replace("GSW", "GS"), "width: is 3, but line 6 has 2"),
        ("a.map", TILES.replace("W\n", "#\n"), "line 6: '#' is no terrain"),
        ("a.map", TILES.replace("width 3", "width 99999999"), "limit of 36,000,000 pixels"),
        ("a.map", "...\n", "a MovingAI map starts with"),
        ("a.png", "not an image", "is not a PNG"),
        ("a.pgm", "P5 9 9 255 short", "damaged"),
        ("a.pgm", "P5 7000 7000 255 ", "limit of 36,000,000 pixels"),
        ("a.pgm", "P5 99999 99999 255 ", "limit of 36,000,000 pixels"),
        ("a.yaml", "image: a.pgm\norigin: [0, 0, 0]", "resolution: this key is required"),
        ("a.yaml", "{image: a.pgm, resolution: 1, origin: [0, 0, 0]}", "a.pgm: no such file"),
        ("a.yaml", "{image: a, resolution: 1, origin: [0, 0, nan]}", "origin[2]: expected a fin"),
        ("a.yaml", "{image: a, resolution: 1, origin: [0, 0, 0], free_thresh: 0.9}", "above"),
        ("a.yaml", "{image: a, resolution: 1, origin: [0, 0, 0], negat: 1}", "mean 'negate'"),
    ],
)
def test_bad_maps(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    error = refusal(scenario_on, {"map": str(tmp_path / name)})
    assert error.field == "workspace.map"
    assert name in error.problem
    assert words in error.problem


def test_other_tools_keys_are_passed_over(tmp_path):
    assert read_map(ros_map(tmp_path, elevation_image="a.pgm"), None).free.tolist() == FREE


def test_a_ros_map_keeps_its_own_resolution(tmp_path):
    error = refusal(scenario_on, {"map": str(ros_map(tmp_path)), "resolution": 1})
    assert error.field == "workspace.resolution"


def test_the_public_depot_map_is_warned_about(caplog):
    assert read_map(public_data("ros_maps/depot/depot.yaml"), None).free.shape == (307, 604)
    assert "grey 205" in caplog.text
