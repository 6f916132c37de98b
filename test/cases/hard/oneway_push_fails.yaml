version: 1
workspace:
  graph:
    places:
      p0: [2.0, 0.0]
      p1: [-1.0, 1.732]
      p2: [-1.0, -1.732]
    edges: []
    one_way:
    - [p0, p1]
    - [p1, p2]
    - [p2, p0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0: {start: p0}
  r1: {start: p1}
mission:
  goto: {r0: p1, r1: p2}
simulation:
  pushes:
  - at: 7.6
    robot: r0
    by: [-0.2, -0.2]
