# Eight drones change rooms through one window, and end in pairs, one above the other.
# Those that end above another, or above the table, move aside before they land.
version: 1
workspace:
  boundary: [[0, 0], [6, 0], [6, 3], [0, 3]]
  heights: [0.4, 2.2]
  obstacles:
    - [[2.9, 0], [3.1, 0], [3.1, 0.9], [2.9, 0.9]]
    - [[2.9, 2.1], [3.1, 2.1], [3.1, 3], [2.9, 3]]
    - {polygon: [[2.9, 0.9], [3.1, 0.9], [3.1, 2.1], [2.9, 2.1]], top: 0.8}
    - {polygon: [[2.9, 0.9], [3.1, 0.9], [3.1, 2.1], [2.9, 2.1]], bottom: 1.7}
    - {polygon: [[4.6, 1.9], [5.4, 1.9], [5.4, 2.6], [4.6, 2.6]], top: 0.7}
robot:
  radius: 0.15
  max_speed: 0.5
flight:
  downwash_height: 0.6
team:
  cf1: {start: [0.7, 0.7]}
  cf2: {start: [0.7, 2.3]}
  cf3: {start: [1.6, 0.7]}
  cf4: {start: [1.6, 2.3]}
  cf5: {start: [5.3, 0.5]}
  cf6: {start: [5.3, 1.3]}
  cf7: {start: [4.3, 0.5]}
  cf8: {start: [4.3, 1.3]}
mission:
  goto:
    cf1: [5, 0.8, 0.8]
    cf2: [5, 2.25, 1.1]
    cf3: [5, 0.8, 1.7]
    cf4: [5, 2.25, 2.0]
    cf5: [1, 0.8, 0.8]
    cf6: [1, 2.2, 0.8]
    cf7: [1, 0.8, 1.7]
    cf8: [1, 2.2, 1.7]
simulation:
  pose_noise: 0.002
