version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [0.0, 2.0]
robot: {radius: 0.15, max_speed: 0.3, drive: differential, max_turn_rate: 0.3}
team:
  r0:
    start: [2, 1]
mission:
  goto:
    r0: [1, 1]
