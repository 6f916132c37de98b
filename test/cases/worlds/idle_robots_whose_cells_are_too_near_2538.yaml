# r0 and r4 have room where they stand, but not at the centres of their cells.
version: 1
robot: {radius: 0.293, max_speed: 0.253, lag: 0.37, drive: holonomic}
team:
  r0:
    heading: 1.58
    start: [1.218, 4.292]
  r1:
    heading: 2.75
    start: [0.886, 0.601]
  r2:
    heading: 2.2
    start: [3.168, 3.469]
  r3:
    heading: 0.05
    start: [4.835, 1.439]
  r4:
    heading: -3.06
    start: [0.479, 3.848]
  r5:
    heading: 0.48
    start: [5.177, 3.395]
  r6:
    heading: -0.76
    start: [6.116, 1.126]
  r7:
    heading: -1.46
    start: [6.047, 3.655]
workspace:
  boundary:
  - [0.0, 0.0]
  - [6.98, 0.0]
  - [6.98, 5.13]
  - [0.0, 5.13]
  obstacles:
  - - [6.382, 0.254]
    - [6.382, 0.348]
    - [4.855, 0.348]
    - [4.855, 0.254]
  - - [5.509, 2.839]
    - [5.069, 2.839]
    - [5.069, 2.093]
    - [5.509, 2.093]
  - - [3.831, 5.416]
    - [3.28, 5.416]
    - [3.28, 4.363]
    - [3.831, 4.363]
  cells: grid
  resolution: 0.41
  moves: 8
regions:
  a:
  - [4.505, 0.8930000000000001]
  - [5.485, 0.8930000000000001]
  - [5.485, 2.053]
  - [4.505, 2.053]
  b:
  - [0.53, 0.782]
  - [1.09, 0.782]
  - [1.09, 1.322]
  - [0.53, 1.322]
  c:
  - [5.693, 4.377]
  - [6.753, 4.377]
  - [6.753, 5.137]
  - [5.693, 5.137]
  d:
  - [2.238, 2.485]
  - [3.118, 2.485]
  - [3.118, 3.185]
  - [2.238, 3.185]
simulation:
  pose_noise: 0.005
  pose_delay: 0
  plan_delay: 0
  speed_factors: {r1: 0.6}
  pose_dropouts:
  - {at: 2.54, robot: r1, seconds: 2}
mission: {boolean: end(b) & end(d) & (visit(a) | !visit(c))}
