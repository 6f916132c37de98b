# Two drones patrol three posts and keep away from the desk. Nobody goes to the north post before
# somebody has been to the gate, and the two are never at the east post together.
# Without `laps` they go on until they are stopped.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 3], [0, 3]]
  obstacles:
    - [[1.8, 1.3], [2.2, 1.3], [2.2, 1.7], [1.8, 1.7]]
regions:
  gate: [[0.3, 1.1], [1.0, 1.1], [1.0, 1.9], [0.3, 1.9]]
  north: [[1.5, 2.2], [2.3, 2.2], [2.3, 2.9], [1.5, 2.9]]
  east: [[3.0, 1.1], [3.8, 1.1], [3.8, 1.9], [3.0, 1.9]]
  south: [[1.5, 0.1], [2.3, 0.1], [2.3, 0.8], [1.5, 0.8]]
  desk: [[3.0, 2.3], [4, 2.3], [4, 3], [3.0, 3]]
robot:
  radius: 0.15
  max_speed: 0.5
team:
  cf1: {start: [0.5, 2.5]}
  cf2: {start: [0.5, 0.5]}
mission:
  ltl: >-
    G F cf1@north & G F cf1@east & G F cf2@south & G F cf2@east
    & G !2@east & G !desk & F gate & (!north U gate)
  laps: 2
simulation:
  pose_noise: 0.002
