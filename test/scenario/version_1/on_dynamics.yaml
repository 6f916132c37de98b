version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.5], [0, 2.5]]
regions:
  dock: [[3, 0.2], [3.8, 0.2], [3.8, 1], [3, 1]]
robot:
  dynamics:
    A: [[0.5, -0.6], [0.7, -0.4]]
    B: [[1, 0], [0, 1]]
    b: [0.3, -0.3]
    input: {radius: 3, sides: 12}
team:
  r1: {start: [0.4, 0.4]}
  r2: {start: [0.4, 2.0]}
mission: {reach: [dock, [3.5, 2.0]], hold: false}
