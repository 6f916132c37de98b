version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [2.0, 0.0]
  - [2.0, 2.0]
  - [0.0, 2.0]
  cells: grid
  resolution: 0.25
  moves: 8
regions:
  a:
  - [0.0, 0.0]
  - [1.0, 0.0]
  - [1.0, 1.0]
  - [0.0, 1.0]
  b:
  - [1.0, 0.0]
  - [2.0, 0.0]
  - [2.0, 1.0]
  - [1.0, 1.0]
  c:
  - [1.0, 1.0]
  - [2.0, 1.0]
  - [2.0, 2.0]
  - [1.0, 2.0]
  e:
  - [0.0, 1.0]
  - [1.0, 1.0]
  - [1.0, 2.0]
  - [0.0, 2.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.625, 1.375]
mission:
  search:
    areas: [a, b]
    exit: e
    signals:
      u:
      - [a, b]
      s:
      - [e, c]
