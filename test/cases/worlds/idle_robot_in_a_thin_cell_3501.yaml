# r2 serves nothing, and its own cell is too thin to be a goal.
version: 1
robot: {radius: 0.234, max_speed: 0.272, lag: 0.355, drive: differential, ground: true, height: 0.3}
team:
  r0:
    heading: -0.77
    start: [4.008, 0.901]
    services: [h, m]
  r1:
    heading: -1.52
    start: [0.702, 1.368]
    services: [k]
  r2:
    heading: 0.86
    start: [1.507, 1.954]
    services: []
  r3:
    heading: -0.12
    start: [2.996, 1.602]
    services: [h]
workspace:
  boundary:
  - [0.0, 0.0]
  - [5.16, 0.0]
  - [5.16, 2.29]
  - [0.0, 2.29]
  obstacles:
  - polygon:
    - [4.122, 1.909]
    - [4.122, 2.355]
    - [3.651, 2.355]
    - [3.651, 1.909]
    top: 1.2
  - polygon:
    - [3.294, 2.132]
    - [3.294, 2.878]
    - [2.723, 2.878]
    - [2.723, 2.132]
    bottom: 1.2
  - polygon:
    - [1.911, 0.855]
    - [1.543, 0.855]
    - [1.543, 0.065]
    - [1.911, 0.065]
    top: 0.6
  - polygon:
    - [6.761, 1.634]
    - [6.761, 1.694]
    - [4.504, 1.694]
    - [4.504, 1.634]
    bottom: 1.2
  heights: [0.4, 1.3]
regions:
  a:
  - [3.8290000000000006, 0.97]
  - [4.349, 0.97]
  - [4.349, 1.3699999999999999]
  - [3.8290000000000006, 1.3699999999999999]
  b:
  - [0.8670000000000001, 1.213]
  - [1.6270000000000002, 1.213]
  - [1.6270000000000002, 1.9329999999999998]
  - [0.8670000000000001, 1.9329999999999998]
  c:
  - [1.798, 1.456]
  - [2.678, 1.456]
  - [2.678, 1.936]
  - [1.798, 1.936]
  d:
  - [0.88, 0.08600000000000002]
  - [1.58, 0.08600000000000002]
  - [1.58, 0.8460000000000001]
  - [0.88, 0.8460000000000001]
simulation:
  pose_noise: 0.002
  pose_delay: 0.15
  plan_delay: 2
  speed_factors: {}
  pose_dropouts: []
mission:
  service:
    requests: {h: b, k: a, m: c}
    spec: h k m + h m k + k h m + k m h + m h k + m k h
    dwell: {h: 0}
