"""Where the shipped examples and the optional public data sets are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "mrplan_ros" / "examples"
DATA = Path(os.environ.get("MRPLAN_DATA", ROOT.parent / "shared" / "data"))


def public_data(relative):
    """A file of the public data sets; skips the test when it is absent."""
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"public data set {relative} is absent (set MRPLAN_DATA)")
    return path
