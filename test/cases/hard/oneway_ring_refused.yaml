version: 1
workspace:
  graph:
    places:
      p0: [2.0, 0.0]
      p1: [0.618, 1.902]
      p2: [-1.618, 1.176]
      p3: [-1.618, -1.176]
      p4: [0.618, -1.902]
    edges: []
    one_way:
    - [p0, p1]
    - [p1, p2]
    - [p2, p3]
    - [p3, p4]
    - [p4, p0]
regions:
  a: [p2]
  b: [p1]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0: {start: p0}
  r1: {start: p3}
  r2: {start: p4}
mission: {boolean: visit(a) & end(b)}
