version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.0, 0.0]
  - [3.0, 2.0]
  - [0.0, 2.0]
regions:
  a:
  - [0.0, 0.0]
  - [1.0, 0.0]
  - [1.0, 1.0]
  - [0.0, 1.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.5, 0.5]
    services: [x]
  r1:
    start: [2.5, 1]
    services: []
mission:
  service:
    requests: {x: a}
    spec: x
    dwell: {x: 20}
simulation:
  pushes:
  - at: 19
    robot: r1
    by: [0, 0.3]
