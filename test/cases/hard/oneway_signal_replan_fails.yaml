version: 1
workspace:
  graph:
    places:
      e0: [0, 2]
      e1: [-1, 2]
      a: [0, 0]
      b: [4, 1]
    edges: []
    one_way:
    - [e0, e1]
    - [e1, a]
    - [a, b]
    - [b, e0]
regions:
  e: [e0, e1]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0: {start: e1}
  r1: {start: e0}
mission:
  search:
    areas: [a, b]
    exit: e
    signals:
      s:
      - [b, e]
