# An idle robot leaves only the rim of a region that another must visit.
version: 1
robot: {radius: 0.152, max_speed: 0.32, lag: 0.298, drive: differential}
team:
  r0:
    heading: 1.4
    start: [1.195, 1.357]
  r1:
    heading: 2.58
    start: [1.777, 1.893]
  r2:
    heading: 1.24
    start: [1.718, 1.211]
  r3:
    heading: -1.15
    start: [0.963, 1.948]
  r4:
    heading: 1.41
    start: [0.608, 1.526]
  r5:
    heading: 0.72
    start: [0.604, 0.837]
  r6:
    heading: 2.38
    start: [1.003, 0.482]
workspace:
  boundary:
  - [0.0, 0.0]
  - [2.85, 0.0]
  - [2.85, 2.84]
  - [0.0, 2.84]
  obstacles:
  - - [4.024, 1.226]
    - [4.024, 1.259]
    - [2.829, 1.259]
    - [2.829, 1.226]
  - - [2.732, 2.164]
    - [2.732, 2.204]
    - [1.447, 2.204]
    - [1.447, 2.164]
regions:
  a:
  - [0.45, 0.664]
  - [0.91, 0.664]
  - [0.91, 1.044]
  - [0.45, 1.044]
  b:
  - [0.503, 2.313]
  - [0.983, 2.313]
  - [0.983, 2.593]
  - [0.503, 2.593]
  c:
  - [1.1, 1.049]
  - [1.58, 1.049]
  - [1.58, 1.409]
  - [1.1, 1.409]
  d:
  - [0.275, 1.244]
  - [0.795, 1.244]
  - [0.795, 1.944]
  - [0.275, 1.944]
simulation:
  pose_noise: 0
  pose_delay: 0.15
  plan_delay: 0
  speed_factors: {}
  pose_dropouts: []
mission: {ltl: F r0@a & F G r1@d}
