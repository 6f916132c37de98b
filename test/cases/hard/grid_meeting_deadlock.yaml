version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [4.0, 0.0]
  - [4.0, 2.5]
  - [0.0, 2.5]
  cells: grid
  resolution: 0.1
  moves: 4
regions:
  a:
  - [2.04, 0.98]
  - [2.74, 0.98]
  - [2.74, 1.86]
  - [2.04, 1.86]
  b:
  - [0.0, 0.0]
  - [1.2, 0.0]
  - [1.2, 2.5]
  - [0.0, 2.5]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [0.45, 0.45]
    services: [h, k]
  r1:
    start: [0.45, 2.05]
    services: [h, k]
  r2:
    start: [0.45, 1.25]
    services: [h, k]
mission:
  service:
    requests: {h: a, k: b}
    spec: h k
simulation: {pose_noise: 0.01, pose_delay: 0.1}
