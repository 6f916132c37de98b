version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [4.0, 0.0]
  - [4.0, 2.5]
  - [0.0, 2.5]
  cells: grid
  resolution: 0.1
  moves: 8
robot: {radius: 0.15, max_speed: 0.5}
team:
  r0:
    start: [2.04, 2.15]
  r1:
    start: [0.75, 2.15]
  r2:
    start: [1.34, 1.1]
  r3:
    start: [3.15, 1.07]
  r4:
    start: [2.17, 0.31]
  r5:
    start: [1.4, 1.83]
  r6:
    start: [0.72, 1.06]
  r7:
    start: [3.62, 1.7]
mission:
  goto:
    r0: [2.66, 1.31]
    r1: [2.85, 2.05]
    r2: [1.85, 0.32]
    r3: [0.52, 1.05]
    r4: [1.83, 1.21]
    r5: [3.71, 0.73]
    r6: [0.82, 1.78]
    r7: [3.19, 0.34]
simulation:
  pushes:
  - at: 1
    robot: r0
    by: [0, 0.2]
