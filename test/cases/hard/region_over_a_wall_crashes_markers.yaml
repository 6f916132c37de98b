version: 1
workspace:
  boundary:
  - [0, 0]
  - [4, 0]
  - [4, 2]
  - [0, 2]
  obstacles:
  - - [2, 0]
    - [2.1, 0]
    - [2.1, 1]
    - [2, 1]
regions:
  room:
  - [0, 0]
  - [2.1, 0]
  - [2.1, 2]
  - [0, 2]
robot: {radius: 0.15, max_speed: 0.5}
team:
  a:
    start: [3, 1]
mission:
  goto: {a: room}
