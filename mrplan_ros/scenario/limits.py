"""The sizes beyond which input is refused, before any long work starts."""

MAX_TEXT_BYTES = 8_000_000
MAX_NESTING = 32
MAX_VALUES = 500_000
MAX_PIXELS = 36_000_000
MAX_GRID_CELLS = 4_000_000
MAX_TRIANGLES = 200_000
MAX_PLACES = 50_000
MAX_CROSSINGS = 50_000
MAX_REGIONS = 5_000
MAX_ROBOTS = 5_000
MAX_OPEN_TASKS = 1_000
# Metres from the origin. Leaves room for UTM coordinates.
MAX_COORDINATE = 10_000_000
