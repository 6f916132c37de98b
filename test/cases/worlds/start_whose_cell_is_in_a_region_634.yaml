# r1 starts outside b, by 19 mm, but the centre of its cell is inside.
version: 1
robot: {radius: 0.287, max_speed: 0.343, lag: 0.22, drive: differential}
team:
  r0:
    heading: 2.72
    start: [1.913, 0.921]
  r1:
    heading: 1.62
    start: [3.524, 0.921]
  r2:
    heading: -1.75
    start: [1.032, 2.838]
  r3:
    heading: 1.26
    start: [2.779, 1.044]
  r4:
    heading: -2.04
    start: [0.97, 0.584]
  r5:
    heading: -1.99
    start: [1.509, 2.011]
  r6:
    heading: -2.43
    start: [3.87, 2.262]
  r7:
    heading: -2.22
    start: [2.967, 2.162]
  r8:
    heading: -2.6
    start: [4.769, 1.614]
  r9:
    heading: 2.69
    start: [1.879, 4.041]
workspace:
  boundary:
  - [0.0, 0.0]
  - [5.22, 0.0]
  - [5.22, 4.88]
  - [0.0, 4.88]
  obstacles:
  - - [4.77, 2.738]
    - [4.763, 2.813]
    - [2.429, 2.602]
    - [2.436, 2.527]
  - - [5.253, 3.498]
    - [5.253, 3.585]
    - [2.608, 3.585]
    - [2.608, 3.498]
  - - [2.022, 3.386]
    - [1.467, 3.386]
    - [1.467, 2.495]
    - [2.022, 2.495]
  - - [4.838, 2.855]
    - [4.838, 2.912]
    - [2.146, 2.912]
    - [2.146, 2.855]
  - - [2.349, 4.448]
    - [2.349, 5.181]
    - [1.695, 5.181]
    - [1.695, 4.448]
  cells: grid
  resolution: 0.23
  moves: 8
regions:
  a:
  - [4.28, 3.782]
  - [5.3, 3.782]
  - [5.3, 4.502]
  - [4.28, 4.502]
  b:
  - [3.543, 0.168]
  - [4.603, 0.168]
  - [4.603, 1.268]
  - [3.543, 1.268]
  c:
  - [1.476, 0.018]
  - [2.396, 0.018]
  - [2.396, 0.858]
  - [1.476, 0.858]
  d:
  - [2.83, 3.754]
  - [3.69, 3.754]
  - [3.69, 4.234]
  - [2.83, 4.234]
simulation:
  pose_noise: 0.002
  pose_delay: 0.05
  plan_delay: 0
  speed_factors: {}
  pose_dropouts: []
mission: {ltl: F b & F d & (!b U d)}
