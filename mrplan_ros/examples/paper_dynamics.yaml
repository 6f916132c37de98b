# After the example of Kloetzer and Mahulea, "A Petri net based approach for multi-robot path
# planning": its dynamics (8), and a layout of our own with its 8 obstacles, 50 triangles,
# 114 places and 270 transitions. Near the edges the drift is stronger than the input.
version: 1
workspace:
  boundary: [[-5, -4], [6, -4], [6, 4], [-5, 4]]
  obstacles:
    - [[-3.7, -2.9], [-2.6, -2.6], [-2.6, -1.4], [-3.7, -1.4]]
    - [[-0.4, -3.1], [0.5, -2.6], [1.1, -1.5], [-0.5, -1.6]]
    - [[3.3, -2.8], [4.9, -2.7], [4.9, -1.6], [3.6, -1.9]]
    - [[-4.1, 1.7], [-2.8, 1.9], [-3.0, 2.5], [-4.2, 3.1]]
    - [[-0.4, 2.2], [1.0, 1.9], [1.1, 3.4], [-0.4, 3.0]]
    - [[2.9, 1.4], [4.4, 1.7], [4.4, 2.5], [3.1, 2.4]]
    - [[-2.1, -0.7], [-1.0, -0.7], [-1.0, 0.3], [-2.1, 0.1]]
    - [[1.2, -0.3], [2.7, -0.3], [2.7, 0.6], [1.6, 0.7]]
robot:
  radius: 0
  dynamics:
    A: [[0.5, -0.6], [0.7, -0.4]]
    B: [[1, 0], [0, 1]]
    b: [0.3, -0.3]
    input: {radius: 3, sides: 12}
team:
  r1: {start: [5.1, 1.4]}
  r2: {start: [4.9, 2.7]}
  r3: {start: [-2.8, -1.2]}
  r4: {start: [1.7, 2.6]}
  r5: {start: [0.2, -3.7]}
mission:
  reach: [[4.0, -0.1], [-2.5, 2.9], [3.3, 0.7], [-0.1, -0.9], [0.5, 1.0]]
  hold: false
