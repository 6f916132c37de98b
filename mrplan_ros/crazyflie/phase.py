"""How far a drone is in its flight. Apart from the squadron, so that no reader needs cflib."""

from typing import Literal

Phase = Literal["preparing", "ready", "taking_off", "airborne", "landing", "landed", "lost"]
# Up, or on the way up or down.
IN_THE_AIR: tuple[Phase, ...] = ("taking_off", "airborne", "landing")
