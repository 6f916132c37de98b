version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [8.0, 0.0]
  - [8.0, 4.5]
  - [0.0, 4.5]
  obstacles:
  - - [3.9, 0.0]
    - [4.1, 0.0]
    - [4.1, 1.75]
    - [3.9, 1.75]
  - - [3.9, 2.75]
    - [4.1, 2.75]
    - [4.1, 4.5]
    - [3.9, 4.5]
  cells: grid
  resolution: 0.5
  moves: 8
robot: {radius: 0.15, max_speed: 2}
team:
  r0:
    start: [0.75, 0.75]
  r1:
    start: [0.75, 1.75]
  r2:
    start: [7.25, 0.75]
  r3:
    start: [7.25, 1.75]
mission:
  goto:
    r0: [7.25, 0.75]
    r1: [7.25, 1.75]
    r2: [0.75, 0.75]
    r3: [0.75, 1.75]
simulation: {pose_noise: 0.005, pose_delay: 0.05}
