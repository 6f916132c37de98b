version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [10.0, 0.0]
  - [10.0, 4.0]
  - [0.0, 4.0]
  obstacles:
  - - [1.9, 0.0]
    - [2.1, 0.0]
    - [2.1, 0.8]
    - [1.9, 0.8]
  - - [1.9, 1.2]
    - [2.1, 1.2]
    - [2.1, 4.0]
    - [1.9, 4.0]
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [1.4, 1]
  r1:
    start: [3, 3]
mission:
  goto:
    r0: [2.6, 1]
    r1: [9.5, 3]
simulation: {pose_noise: 0.01, pose_delay: 0.1}
