version: 1
workspace:
  boundary:
  - [0, 0]
  - [6.5, 0]
  - [6.5, 0.5]
  - [3.5, 0.5]
  - [3.5, 1.0]
  - [3, 1.0]
  - [3, 0.5]
  - [0, 0.5]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.25, 0.25]
  r1:
    start: [0.75, 0.25]
  r2:
    start: [6.25, 0.25]
  r3:
    start: [5.75, 0.25]
mission:
  goto:
    r0: [5.75, 0.25]
    r1: [6.25, 0.25]
    r2: [0.75, 0.25]
    r3: [0.25, 0.25]
