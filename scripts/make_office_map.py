"""Makes the map of `example:office`, as a SLAM run and a map saver would leave it.

A simulated laser is carried through a made-up office, with noise on its pose and its ranges, and
the beams are summed into an occupancy grid. Run it from the top of a checkout.
"""

from pathlib import Path

import numpy as np
import shapely
from PIL import Image

OUTPUT = Path("mrplan_ros/examples/office_map.pgm")
# As in office_map.yaml.
RESOLUTION, ORIGIN = 0.05, -1.5 - 1.5j
COLUMNS, ROWS = 160, 110
FREE, UNKNOWN, OCCUPIED = 254, 205, 0
RANGE, BEAMS = 3.5, 360

WALLS = [(1.5, 1.2, 1.6, 3.5), (3.9, -1, 4, 0), (3.9, 0.9, 4, 2.3), (3.9, 3.2, 4, 3.5)]
FURNITURE = [(-1, 2.8, 0.2, 3.5), (2.3, -1, 3.2, -0.55), (5.5, 0.6, 6, 1.9)]
TOUR = [(0, 0), (0.6, 2.3), (0.8, 0.3), (4.8, 0.4), (4.8, 2.8), (2.4, 2.8), (2.7, 0.6)]


def make_map() -> np.ndarray:
    """Pixels, with the top row first."""
    random = np.random.default_rng(0)
    solid = [shapely.box(*corners) for corners in WALLS + FURNITURE]
    walls = shapely.box(-1, -1, 6, 3.5).difference(shapely.union_all(solid)).boundary
    hits, passes = np.zeros((2, ROWS, COLUMNS))
    tour = shapely.LineString(TOUR)
    for metres in np.arange(0, tour.length, 0.3):
        laser = tour.interpolate(metres)
        turns = np.exp(2j * np.pi * (np.arange(BEAMS) + random.random()) / BEAMS)
        tips = complex(laser.x, laser.y) + RANGE * turns
        beams = shapely.linestrings([[(laser.x, laser.y), (tip.real, tip.imag)] for tip in tips])
        ranges = shapely.distance(laser, shapely.intersection(beams, walls))
        ranges += random.normal(0, 0.012, BEAMS)
        believed = complex(*random.normal((laser.x, laser.y), 0.01))
        turns *= np.exp(1j * random.normal(0, 0.004))
        along = np.arange(0, RANGE, RESOLUTION)
        clear = along < np.nan_to_num(ranges, nan=RANGE)[:, None] - RESOLUTION
        count(passes, (believed + turns[:, None] * along)[clear])
        count(hits, (believed + turns * ranges)[~np.isnan(ranges)])
    return np.select([hits > 0.25 * passes, passes > 0], [OCCUPIED, FREE], UNKNOWN)[::-1]


def count(grid: np.ndarray, points: np.ndarray) -> None:
    cells = (points - ORIGIN) / RESOLUTION
    np.add.at(grid, (cells.imag.astype(int), cells.real.astype(int)), 1)


if __name__ == "__main__":
    Image.fromarray(make_map().astype(np.uint8)).save(OUTPUT)
