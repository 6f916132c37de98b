version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [5.0, 0.0]
  - [5.0, 3.0]
  - [0.0, 3.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.5, 0.5]
  r1:
    start: [0.5, 1.5]
  r2:
    start: [0.5, 2.5]
mission:
  reach:
  - [4, 1]
  - [4, 2]
