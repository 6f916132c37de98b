# The nearest point of the queue overlaps the first robot by less than a millimetre.
version: 1
robot: {radius: 0.139, max_speed: 0.594, lag: 0.282, drive: holonomic}
team:
  r0:
    heading: 1.61
    start: p0_0
    services: [m]
  r1:
    heading: -0.12
    start: p1_1
    services: [h, k, m]
workspace:
  graph:
    places:
      p0_0: [0.007, 0.023]
      p0_1: [-0.066, 0.932]
      p1_0: [1.031, 0.002]
      p1_1: [1.035, 0.953]
      p2_0: [1.822, -0.057]
      p2_1: [1.827, 0.854]
    edges:
    - [p0_0, p1_0]
    - [p1_0, p2_0]
    - [p0_1, p1_1]
    - [p1_1, p2_1]
    - [p0_0, p0_1]
    - [p2_0, p2_1]
    one_way:
    - [p1_0, p1_1]
regions:
  a: [p0_0]
  b: [p0_1]
  c: [p1_1]
  d: [p2_1]
simulation:
  pose_noise: 0.002
  pose_delay: 0
  plan_delay: 2
  speed_factors: {}
  pose_dropouts: []
mission:
  service:
    requests: {h: a, k: b, m: d}
    spec: h k m + h m k + k h m + k m h + m h k + m k h
    dwell: {h: 0}
