version: 1
workspace:
  boundary:
  - [0, 0]
  - [9, 0]
  - [9, 1]
  - [5, 1]
  - [5, 2]
  - [4, 2]
  - [4, 1]
  - [0, 1]
robot: {max_speed: 0.5, radius: 0.3}
team:
  r0:
    start: [0.5, 0.5]
  r1:
    start: [1.5, 0.5]
  r2:
    start: [2.5, 0.5]
  r3:
    start: [3.5, 0.5]
mission:
  goto:
    r0: [3.5, 0.5]
    r1: [2.5, 0.5]
    r2: [1.5, 0.5]
    r3: [0.5, 0.5]
