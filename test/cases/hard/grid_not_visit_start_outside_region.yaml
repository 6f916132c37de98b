version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [0.0, 2.0]
  cells: grid
  resolution: 0.5
  moves: 4
regions:
  a:
  - [0.7, 0.7]
  - [1.5, 0.7]
  - [1.5, 1.5]
  - [0.7, 1.5]
  b:
  - [2.5, 0.0]
  - [3.0, 0.0]
  - [3.0, 0.5]
  - [2.5, 0.5]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.55, 0.55]
mission: {boolean: '!visit(a) & end(b)'}
