version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [5.0, 0.0]
  - [5.0, 3.0]
  - [0.0, 3.0]
  cells: grid
  resolution: 1
  moves: 4
regions:
  a:
  - [1.45, 1.0]
  - [3.0, 1.0]
  - [3.0, 2.0]
  - [1.45, 2.0]
  b:
  - [0.0, 0.0]
  - [1.0, 0.0]
  - [1.0, 1.0]
  - [0.0, 1.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.5, 1.5]
mission: {boolean: visit(a) & end(b)}
simulation:
  pushes:
  - at: 1.6
    robot: r0
    by: [-0.4, 0]
