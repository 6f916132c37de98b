version: 1
workspace:
  boundary:
  - [-2.0, -2.0]
  - [6.0, -2.0]
  - [6.0, 2.0]
  - [-2.0, 2.0]
regions:
  bank:
  - [2.0, -1.5]
  - [4.5, -1.5]
  - [4.5, 0.0]
  - [2.0, 0.0]
  e:
  - [-2.0, -2.0]
  - [-0.5, -2.0]
  - [-0.5, 2.0]
  - [-2.0, 2.0]
robot:
  radius: 0.1
  dynamics:
    A:
    - [0.5, -0.6]
    - [0.7, -0.4]
    B:
    - [1, 0]
    - [0, 1]
    b: [0.3, -0.3]
    input: {radius: 3}
team:
  r0:
    start: [-1, 1]
mission:
  search:
    areas: [bank]
    exit: e
simulation: {object_at: bank}
