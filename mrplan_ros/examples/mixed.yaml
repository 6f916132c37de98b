# Two drones and a rover share three goals. Only the drones fit the door of the store, so the rover
# takes the dock although it starts nearest to the shelves. Fly it with --robots virtual-crazyflie.
version: 1
workspace:
  boundary: [[0, 0], [5, 0], [5, 3], [0, 3]]
  obstacles:
    - [[3.4, 0], [3.5, 0], [3.5, 1.2], [3.4, 1.2]]
    - [[3.4, 1.75], [3.5, 1.75], [3.5, 3], [3.4, 3]]
regions:
  north_shelf: [[4, 2], [4.7, 2], [4.7, 2.7], [4, 2.7]]
  south_shelf: [[4, 0.3], [4.7, 0.3], [4.7, 1], [4, 1]]
  dock: [[0.4, 1.1], [1.2, 1.1], [1.2, 1.9], [0.4, 1.9]]
robot:
  radius: 0.12
  max_speed: 0.5
types:
  rover: {radius: 0.3, max_speed: 0.3, lag: 0.15, drive: differential, ground: true}
team:
  cf1: {start: [0.5, 0.5]}
  cf2: {start: [0.5, 2.5]}
  tb1: {start: [2.8, 1.5], heading: 3.14, type: rover}
mission:
  reach: [north_shelf, south_shelf, dock]
simulation:
  pose_noise: 0.002
