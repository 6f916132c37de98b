"""Published LTL missions, and a large one, on maps of our own."""

import random

HOSPITAL = (
    "F(b1 & b2) & F(b3 & b6) & F(b4 & b5) & (!(b1 | b3 | b4) U (b7 | b11)) & F(b8 | b9 | b10 | b12)"
)


def _box(left: float, bottom: float, right: float, top: float) -> list[list[float]]:
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def hospital(robots: int) -> dict:
    """Six rooms of 2 by 2 m on either side of a corridor, at whose west end the team starts."""
    walls, regions = [], {}
    for column in range(6):
        x = 2 + 2 * column
        for row, (low, high, door) in enumerate([(0, 2, 1.95), (4, 6, 3.95)]):
            regions[f"b{1 + column + 6 * row}"] = _box(x, low, x + 2, high)
            walls.append(_box(x - 0.05, low, x + 0.05, high))
            walls.append(_box(x - 0.05, door, x + 0.5, door + 0.1))
            walls.append(_box(x + 1.5, door, x + 2, door + 0.1))
    starts = [[0.5 + 0.8 * (n % 2), 1.8 + 0.8 * (n // 2)] for n in range(robots)]
    return {
        "version": 1,
        "workspace": {"boundary": _box(0, 0, 14, 6), "obstacles": walls},
        "regions": regions,
        "robot": {"radius": 0.15, "max_speed": 0.5},
        "team": {f"r{n}": {"start": start} for n, start in enumerate(starts)},
        "mission": {"ltl": HOSPITAL},
    }


def large(seed: int, robots: int = 50) -> dict:
    """30 regions on a floor of 24 by 20 m, and 20 conjuncts that name them all."""
    rng = random.Random(seed)
    corners = [(1.5 + 4 * x, 1.5 + 4 * y) for x in range(6) for y in range(5)]
    regions = {f"g{n}": _box(x, y, x + 1.5, y + 1.5) for n, (x, y) in enumerate(corners)}
    names = rng.sample(list(regions), 30)
    barred, names = names[:3], names[3:]
    patterns = ["F({} & {})", "F({} & F {})", "(!{} U {})", "F 2@{} ", "F({} | {})", "F G {}"]
    conjuncts, wanted = [f"G !({' | '.join(barred)})"], iter(names + names)
    for number in range(19):
        pattern = patterns[number % len(patterns)]
        conjuncts.append(pattern.format(*(next(wanted) for _ in range(pattern.count("{}")))))
    spots = [[0.5 + 2 * x, 0.5 + 4 * y] for x in range(12) for y in range(5)]
    return {
        "version": 1,
        "workspace": {"boundary": _box(0, 0, 24, 20)},
        "regions": regions,
        "robot": {"radius": 0.15, "max_speed": 0.5},
        "team": {f"r{n}": {"start": at} for n, at in enumerate(rng.sample(spots, robots))},
        "mission": {"ltl": " & ".join(conjuncts)},
    }
