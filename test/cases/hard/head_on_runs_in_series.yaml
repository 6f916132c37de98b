version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [10.0, 0.0]
  - [10.0, 6.0]
  - [0.0, 6.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [1, 3]
  r1:
    start: [9, 3]
mission:
  goto:
    r0: [9, 3]
    r1: [1, 3]
