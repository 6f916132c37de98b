"""Bitmaps of any depth, as brightness and opacity."""

import io
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from mrplan_ros.arrays import Bools
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.limits import MAX_PIXELS

FORMATS = ("PNG", "PPM", "BMP", "JPEG", "GIF", "TIFF", "WEBP")


class Pixels(NamedTuple):
    """An image's shades, from 0 to 255. Row 0 is the top."""

    mean: NDArray[np.uint8]
    """Of red, green and blue."""
    luma: NDArray[np.uint8]
    """Their sum with the weights of ITU-R BT.601."""
    opaque: Bools


def read_image(content: bytes, file: object) -> Pixels:
    """Raises ScenarioError for an image that is damaged, too large or of another format."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(content), formats=FORMATS) as image:
                check_size(image.width, image.height, file)
                return _levels(image)
    except Image.DecompressionBombError:
        raise ScenarioError(f"is over the limit of {MAX_PIXELS:,} pixels", file=file) from None
    except UnidentifiedImageError:
        problem = "is not a PNG, PGM, BMP, JPEG, GIF, TIFF or WebP image"
        raise ScenarioError(problem, file=file) from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise ScenarioError(f"the image is damaged: {error}", file=file) from None


def check_size(width: int, height: int, file: object) -> None:
    """Refuses a map with too many pixels."""
    if width * height > MAX_PIXELS:
        problem = f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels"
        raise ScenarioError(problem, file=file)


def write_png(white: Bools) -> bytes:
    """A black and white image. Row 0 is the top."""
    stream = io.BytesIO()
    Image.fromarray(white).save(stream, format="PNG")
    return stream.getvalue()


def _levels(image: Image.Image) -> Pixels:
    if image.mode.startswith("I"):
        # Pillow's own conversion clips 16 bits to 8 instead of scaling them.
        deep = np.asarray(image)
        grey = ((deep.clip(0, 65535).astype(np.uint32) + 128) // 257).astype(np.uint8)
        return Pixels(grey, grey, deep != image.info.get("transparency", -1))
    if image.mode in ("1", "L") and "transparency" not in image.info:
        grey = np.asarray(image.convert("L"))
        return Pixels(grey, grey, np.ones(grey.shape, bool))
    coloured = image.convert("RGBA")
    pixels = np.asarray(coloured)
    total = pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2]
    mean = ((total + 1) // 3).astype(np.uint8)
    return Pixels(mean, np.asarray(coloured.convert("L")), pixels[..., 3] == 255)
