# A grid's cell sticks out of the area that hides the object.
version: 1
robot: {radius: 0.099, max_speed: 0.702, lag: 0.206, drive: holonomic}
types:
  small: {radius: 0.099, max_speed: 0.702, lag: 0.206, drive: holonomic}
  medium: {radius: 0.15, max_speed: 0.625, lag: 0.369, drive: holonomic}
  large: {radius: 0.224, max_speed: 0.229, lag: 0.268, drive: differential}
team:
  r0:
    heading: 0.69
    type: medium
    start: [1.322, 1.644]
workspace:
  boundary:
  - [0.0, 0.0]
  - [3.73, 0.0]
  - [3.73, 2.41]
  - [0.0, 2.41]
  obstacles:
  - - [2.381, 2.812]
    - [2.323, 2.816]
    - [2.23, 1.136]
    - [2.288, 1.132]
  cells: grid
  resolution: 0.17
  moves: 4
regions:
  a:
  - [1.496, 0.496]
  - [2.136, 0.496]
  - [2.136, 1.156]
  - [1.496, 1.156]
  b:
  - [2.572, 1.29]
  - [3.192, 1.29]
  - [3.192, 1.73]
  - [2.572, 1.73]
  c:
  - [0.315, 0.688]
  - [1.155, 0.688]
  - [1.155, 1.188]
  - [0.315, 1.188]
  d:
  - [0.274, 1.665]
  - [1.114, 1.665]
  - [1.114, 2.145]
  - [0.274, 2.145]
simulation: {pose_noise: 0.005, pose_delay: 0, plan_delay: 0, object_at: d}
mission:
  search:
    areas: [b, c, d]
    exit: a
