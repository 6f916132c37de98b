version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [0.0, 2.0]
regions:
  line:
  - [1.5, 0.0]
  - [1.52, 0.0]
  - [1.52, 2.0]
  - [1.5, 2.0]
  b:
  - [2.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [2.0, 2.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.5, 1]
mission: {boolean: visit(line) & end(b)}
