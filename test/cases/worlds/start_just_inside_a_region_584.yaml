# r1 starts 2 mm inside d, where poses cannot show it, and the nearest cell is just outside.
version: 1
robot: {radius: 0.132, max_speed: 0.37, lag: 0.391, drive: holonomic}
team:
  r0:
    heading: -1.62
    start: [2.813, 0.491]
  r1:
    heading: 0.47
    start: [1.568, 1.652]
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.43, 0.0]
  - [3.43, 2.09]
  - [0.0, 2.09]
  obstacles:
  - - [0.604, 1.772]
    - [0.163, 1.772]
    - [0.163, 1.307]
    - [0.604, 1.307]
  - - [2.439, 0.97]
    - [2.427, 1.008]
    - [1.181, 0.597]
    - [1.193, 0.56]
  - - [2.376, 1.179]
    - [2.123, 1.179]
    - [2.123, 0.822]
    - [2.376, 0.822]
  cells: grid
  resolution: 0.11
  moves: 8
regions:
  a:
  - [2.694, 1.557]
  - [3.254, 1.557]
  - [3.254, 1.817]
  - [2.694, 1.817]
  b:
  - [2.574, 0.543]
  - [2.854, 0.543]
  - [2.854, 1.043]
  - [2.574, 1.043]
  c:
  - [0.645, 0.672]
  - [1.105, 0.672]
  - [1.105, 1.092]
  - [0.645, 1.092]
  d:
  - [1.31, 1.354]
  - [1.57, 1.354]
  - [1.57, 1.914]
  - [1.31, 1.914]
simulation:
  pose_noise: 0
  pose_delay: 0.05
  plan_delay: 0
  speed_factors: {}
  pose_dropouts:
  - {at: 1.5, robot: r1, seconds: 0.2}
mission: {ltl: F d & G(d -> F b) & F G !d}
