# A robot searches four rooms, and obeys two signals where three hallways meet.
# Laid out after the description in Kobayashi and Ushio, "An application of LLP supervisory control
# with Petri net models in mobile robots".
version: 1
workspace:
  boundary: [[0, 0], [8, 0], [8, 5], [0, 5]]
  obstacles:
    - [[0, 3.3], [1.2, 3.3], [1.2, 3.4], [0, 3.4]]
    - [[2, 3.3], [8, 3.3], [8, 3.4], [2, 3.4]]
    - [[3.95, 3.4], [4.05, 3.4], [4.05, 4.2], [3.95, 4.2]]
    - [[0, 2], [3.1, 2], [3.1, 1], [3.2, 1], [3.2, 2.1], [0, 2.1]]
    - [[8, 2], [8, 2.1], [4.8, 2.1], [4.8, 1], [4.9, 1], [4.9, 2]]
regions:
  hall_a: [[0.8, 2.1], [4, 2.1], [4, 3.3], [0.8, 3.3]]
  hall_b: [[3.2, 0], [4.8, 0], [4.8, 2.1], [3.2, 2.1]]
  hall_c: [[4, 2.1], [6.8, 2.1], [6.8, 3.3], [4, 3.3]]
  entrance: [[0, 2.1], [0.8, 2.1], [0.8, 3.3], [0, 3.3]]
  exit: [[6.8, 2.1], [8, 2.1], [8, 3.3], [6.8, 3.3]]
  r1a: [[0, 3.3], [2.4, 3.3], [2.4, 5], [0, 5]]
  r1b: [[2.4, 3.4], [4, 3.4], [4, 5], [2.4, 5]]
  r2a: [[4, 3.4], [6, 3.4], [6, 5], [4, 5]]
  r2b: [[6, 3.4], [8, 3.4], [8, 5], [6, 5]]
  r3a: [[1.6, 0], [3.2, 0], [3.2, 2], [1.6, 2]]
  r3b: [[0, 0], [1.6, 0], [1.6, 2], [0, 2]]
  r4a: [[4.8, 0], [6.4, 0], [6.4, 2], [4.8, 2]]
  r4b: [[6.4, 0], [8, 0], [8, 1], [6.4, 1]]
  r4c: [[6.4, 1], [8, 1], [8, 2], [6.4, 2]]
robot: {radius: 0.1, max_speed: 0.6}
team:
  scout: {start: [0.4, 2.7]}
mission:
  search:
    areas: [r1a, r1b, r2a, r2b, r3a, r3b, r4a, r4b, r4c]
    exit: exit
    lookahead: 4
    discount: 0.7
    rooms:
      room1: [r1a, r1b]
      room2: [r2a, r2b]
      room3: [r3a, r3b]
      room4: [r4a, r4b, r4c]
    signals:
      alpha: [[hall_a, hall_b], [hall_a, hall_c], [hall_c, hall_a], [hall_c, hall_b]]
      beta: [[hall_b, hall_a], [hall_b, hall_c]]
simulation:
  object_at: r4c
