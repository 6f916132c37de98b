version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [0.0, 2.0]
  cells: grid
  resolution: 0.1
  moves: 8
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [1.05, 0.45]
  r1:
    start: [1.38, 0.45]
mission:
  goto:
    r0: [1.25, 1.55]
    r1: [0.55, 1.55]
