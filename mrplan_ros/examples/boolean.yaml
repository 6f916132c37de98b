# Three drones keep out of y2, pass through y1 without staying, and end in y3, y4 and y5.
# It is the example formula of Mahulea and Kloetzer's method, in a 4 x 2.5 m arena.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.5], [0, 2.5]]
regions:
  y1: [[1.0, 1.65], [1.45, 1.55], [1.7, 1.9], [1.4, 2.25], [0.95, 2.1]]
  y2: [[1.75, 0.85], [2.15, 0.7], [2.45, 1.05], [2.3, 1.5], [1.85, 1.4]]
  y3: [[3.0, 1.7], [3.6, 1.65], [3.7, 2.2], [3.1, 2.25]]
  y4: [[3.1, 1.0], [3.45, 0.9], [3.75, 1.15], [3.6, 1.5], [3.15, 1.45]]
  y5: [[2.85, 0.25], [3.55, 0.25], [3.45, 0.75], [2.9, 0.8]]
robot:
  radius: 0.15
  max_speed: 0.5
team:
  cf1: {start: [0.4, 0.45]}
  cf2: {start: [0.4, 1.25]}
  cf3: {start: [0.4, 2.05]}
mission:
  boolean: "!visit(y2) & visit(y1) & !end(y1) & end(y3) & end(y4) & end(y5)"
simulation:
  pose_noise: 0.002
