# r1 serves a task while it is to wait for a robot that an obstacle holds up.
version: 1
robot: {radius: 0.085, max_speed: 0.78, lag: 0.228, drive: holonomic}
team:
  r0: {heading: 0.24, start: p1_3}
  r1: {heading: 2.06, start: p2_0}
  r2: {heading: 0.61, start: p1_4}
  r3: {heading: 1.9, start: p0_2}
  r4: {heading: 2.63, start: p2_3}
  r5: {heading: 1.38, start: p2_4}
  r6: {heading: -1.64, start: p1_2}
  r7: {heading: 2.67, start: p1_1}
  r8: {heading: 1.22, start: p0_4}
  r9: {heading: -0.36, start: p0_1}
workspace:
  graph:
    places:
      p0_0: [-0.045, -0.037]
      p0_1: [0.04, 0.892]
      p0_2: [0.004, 1.768]
      p0_3: [-0.023, 2.718]
      p0_4: [0.068, 3.589]
      p1_0: [0.935, -0.01]
      p1_1: [0.825, 0.87]
      p1_2: [0.827, 1.754]
      p1_3: [0.933, 2.628]
      p1_4: [0.957, 3.537]
      p2_0: [1.689, -0.021]
      p2_1: [1.748, 0.795]
      p2_2: [1.813, 1.769]
      p2_3: [1.679, 2.617]
      p2_4: [1.714, 3.486]
    edges:
    - [p0_0, p1_0]
    - [p1_0, p2_0]
    - [p0_1, p1_1]
    - [p1_1, p2_1]
    - [p0_2, p1_2]
    - [p1_2, p2_2]
    - [p0_3, p1_3]
    - [p1_3, p2_3]
    - [p0_4, p1_4]
    - [p1_4, p2_4]
    - [p0_1, p0_0]
    - [p0_2, p0_1]
    - [p0_3, p0_2]
    - [p0_3, p0_4]
    - [p1_2, p1_3]
    - [p2_1, p2_0]
    - [p2_2, p2_1]
    - [p2_2, p2_3]
    - [p2_3, p2_4]
    one_way:
    - [p1_1, p1_0]
    - [p1_2, p1_1]
regions:
  a: [p0_3]
  b: [p0_1]
  c: [p1_0]
  d: [p0_4]
simulation:
  pose_noise: 0
  pose_delay: 0.05
  plan_delay: 0
  speed_factors: {}
  pose_dropouts: []
  obstacles:
  - at: 2.1199318492580748
    polygon:
    - [0.2703804393741618, 0.7188804393741618]
    - [0.5946195606258382, 0.7188804393741618]
    - [0.5946195606258382, 1.043119560625838]
    - [0.2703804393741618, 1.043119560625838]
    seconds: 10.161355486908434
mission:
  tasks:
  - {pick: p0_2, drop: p2_4, by: r0, at: 0.0}
  - {pick: c, drop: p2_4, confirm: true, at: 0.0}
  - {pick: p0_0, drop: p1_0, confirm: true, at: 0.0}
  - {pick: p1_0, drop: p0_2, dwell: 0.5, at: 0.0}
  - {pick: p2_4, drop: p0_0, confirm: true, at: 0.0}
  - {goto: c, by: r9, at: 0.0}
