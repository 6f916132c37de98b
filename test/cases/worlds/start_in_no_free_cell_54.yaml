# r3 has room at its start, though the centre of its cell has none.
version: 1
robot: {radius: 0.252, max_speed: 0.396, lag: 0.479, drive: holonomic}
team:
  r0:
    heading: -0.68
    start: [1.424, 0.712]
  r1:
    heading: -0.68
    start: [1.305, 3.137]
  r2:
    heading: -2.56
    start: [0.348, 0.582]
  r3:
    heading: -1.11
    start: [3.797, 3.917]
  r4:
    heading: -1.44
    start: [2.172, 3.574]
  r5:
    heading: -1.69
    start: [2.884, 0.496]
  r6:
    heading: 1.41
    start: [2.676, 1.316]
  r7:
    heading: -1.2
    start: [3.829, 2.91]
  r8:
    heading: -2.33
    start: [0.641, 2.149]
  r9:
    heading: -1.72
    start: [4.164, 0.554]
workspace:
  boundary:
  - [0.0, 0.0]
  - [4.86, 0.0]
  - [4.86, 4.27]
  - [0.0, 4.27]
  obstacles:
  - - [4.06, 1.14]
    - [3.992, 1.173]
    - [3.419, 0.012]
    - [3.487, -0.022]
  cells: grid
  resolution: 0.26
  moves: 4
regions:
  a:
  - [1.069, 3.56]
  - [1.609, 3.56]
  - [1.609, 4.06]
  - [1.069, 4.06]
  b:
  - [2.781, 1.194]
  - [3.461, 1.194]
  - [3.461, 1.974]
  - [2.781, 1.974]
  c:
  - [1.69, 0.903]
  - [2.13, 0.903]
  - [2.13, 1.723]
  - [1.69, 1.723]
  d:
  - [3.62, 2.908]
  - [4.54, 2.908]
  - [4.54, 3.908]
  - [3.62, 3.908]
simulation:
  pose_noise: 0.005
  pose_delay: 0.05
  plan_delay: 0
  speed_factors: {}
  pose_dropouts: []
mission:
  goto:
    r0: [3.093, 1.659]
    r1: [0.94, 2.519]
    r2: [1.877, 1.85]
    r3: [2.962, 2.737]
    r4: [2.196, 2.686]
    r5: [4.187, 1.639]
    r6: [2.607, 3.478]
    r7: [1.66, 3.667]
    r8: [0.644, 3.221]
    r9: [3.348, 3.548]
