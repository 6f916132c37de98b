"""The colours that every view shares."""

import colorsys

Colour = tuple[float, float, float]

# Okabe and Ito's colours, which stay apart under colour blindness, without their pale yellow.
_FIRST = ("0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9")
_GOLDEN_TURN = 0.381966
# Of obstacles that are not on the map.
UNMAPPED: Colour = (0.55, 0.27, 0.07)


def robot_colour(index: int) -> Colour:
    """Red, green and blue in 0..1 for the robot at this place in the scenario's team."""
    if index < len(_FIRST):
        red, green, blue = bytes.fromhex(_FIRST[index])
        return red / 255, green / 255, blue / 255
    later = index - len(_FIRST)
    return colorsys.hsv_to_rgb((0.76 + later * _GOLDEN_TURN) % 1, 0.7, 0.55 + 0.15 * (later % 3))


def region_colour(index: int) -> Colour:
    """A pale colour for the region at this place in the scenario."""
    return colorsys.hsv_to_rgb((0.14 + index * _GOLDEN_TURN) % 1, 0.45, 0.92)


def to_hex(colour: Colour) -> str:
    return "#" + bytes(round(255 * part) for part in colour).hex()
