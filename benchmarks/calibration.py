"""`calibrate` against planted values, in one slow drive of 4 m round an obstacle.

Each drive has a random lag of 0.15 to 0.8 s, a pose delay of 0.04 to 0.2 s and a noise of 1 to
6 mm, none of which the supervisor knows. Every other robot is a differential drive. Each is run
with true stamps, and with stamps of the arrival, which leave the delay to the fit alone.
"""

import random
import sys
import tempfile

import numpy as np

import mrplan_ros
from benchmarks.harness import ROOT, Figure

sys.path.append(str(ROOT / "test"))
from support.planted import KEYS, measured, record

STATED = (0.35, 0.1, 0.005)
STAMPS = {"true stamps": None, "stamped on arrival": lambda now, _: now}


def measure(quick: bool) -> list[Figure]:
    figures = []
    for name, stamp in STAMPS.items():
        errors = []
        for seed in range(4 if quick else 30):
            draw = random.Random(seed)
            # The simulator hands poses over at its steps of 0.04 s.
            planted = (draw.uniform(0.15, 0.8), 0.04 * draw.randint(1, 5), draw.uniform(1e-3, 6e-3))
            drive = ("holonomic", "differential")[seed % 2]
            with tempfile.TemporaryDirectory() as folder:
                record(folder, STATED, planted, stamp=stamp, drive=drive, seed=seed)
                found = np.array(measured(mrplan_ros.calibrate(folder)), dtype=float)
            errors.append(100 * np.abs(found / planted - 1))
        for key, own in zip(KEYS, np.transpose(errors), strict=True):
            note = f"median {np.median(own):.1f}%; {(own <= 20).sum()} of {len(own)} within 20%"
            title = f"worst error of {key}, {name}"
            figures.append(Figure(title, float(own.max()), "%", target="<= 20", note=note))
    return figures
