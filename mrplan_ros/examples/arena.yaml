# Three drones cross a 4 x 2.5 m arena. Any drone may take any pad.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.5], [0, 2.5]]
  obstacles:
    - [[1.3, 0.95], [1.7, 0.95], [1.7, 1.55], [1.3, 1.55]]
    - [[2.4, 0], [2.7, 0], [2.7, 0.8], [2.4, 0.8]]
    - [[2.4, 1.9], [2.8, 2.5], [2.2, 2.5]]
regions:
  north_pad: [[3.25, 1.8], [3.75, 1.8], [3.75, 2.3], [3.25, 2.3]]
  east_pad: [[3.25, 1.0], [3.75, 1.0], [3.75, 1.5], [3.25, 1.5]]
  south_pad: [[3.25, 0.2], [3.75, 0.2], [3.75, 0.7], [3.25, 0.7]]
robot:
  radius: 0.15
  max_speed: 0.5
team:
  cf1: {start: [0.4, 0.45]}
  cf2: {start: [0.4, 1.25]}
  cf3: {start: [0.4, 2.05]}
mission:
  reach: [north_pad, east_pad, south_pad]
simulation:
  pose_noise: 0.002
