# Five robots reach their goals under control laws, against a drift.
# After the example of Kloetzer and Mahulea, "A Petri net based approach for multi-robot path
# planning": its dynamics (8), and a layout of our own with its 8 obstacles, 50 triangles,
# 114 places and 270 transitions. Near the edges the drift is stronger than the input.
version: 1
workspace:
  boundary: [[-5, -4], [6, -4], [6, 4], [-5, 4]]
  obstacles:
    - [[-3.9, -2.9], [-2.9, -2.6], [-2.7, -1.3], [-3.7, -1.4]]
    - [[-0.3, -3.0], [0.8, -2.8], [0.7, -1.4], [-0.4, -1.8]]
    - [[3.3, -2.9], [4.3, -2.7], [4.7, -1.7], [3.6, -1.6]]
    - [[-3.9, 1.8], [-3.0, 2.0], [-2.6, 3.1], [-4.0, 2.7]]
    - [[-0.5, 1.9], [0.9, 2.3], [0.8, 3.6], [-0.5, 3.3]]
    - [[3.5, 2.0], [4.8, 1.7], [4.8, 3.1], [3.3, 2.9]]
    - [[-2.2, -0.6], [-1.2, -0.6], [-0.9, 0.7], [-2.0, 0.5]]
    - [[1.1, -0.2], [2.4, -0.3], [2.6, 0.8], [1.5, 0.9]]
robot:
  radius: 0
  dynamics:
    A: [[0.5, -0.6], [0.7, -0.4]]
    B: [[1, 0], [0, 1]]
    b: [0.3, -0.3]
    input: {radius: 3, sides: 12}
team:
  r1: {start: [2.6, 2.4]}
  r2: {start: [2.3, 1.7]}
  r3: {start: [2.2, -3.3]}
  r4: {start: [4.7, 3.3]}
  r5: {start: [0.2, -0.7]}
mission:
  reach: [[-4.6, 0.6], [2.9, -0.4], [-2.0, 2.3], [4.4, -0.5], [-2.0, -1.9]]
  hold: false
