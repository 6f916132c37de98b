# Frozen: every later release must read the files in this folder as they are.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.5], [0, 2.5]]
  obstacles: [[[1.8, 0.8], [2.2, 0.8], [2.2, 1.7], [1.8, 1.7]]]
  max_cell_area: 0.5
regions:
  dock: [[3, 0.2], [3.8, 0.2], [3.8, 1], [3, 1]]
robot: {radius: 0.15, max_speed: 0.5, lag: 0.3, waypoints: midpoints}
team:
  cf1: {start: [0.4, 0.4], uri: "radio://0/80/2M/E7E7E7E701"}
  cf2: {start: [0.4, 2.0], heading: 1.5}
mission: {boolean: "visit(dock) & !end(dock)", congestion_weight: 0.5}
simulation:
  pose_noise: 0.005
  pose_delay: 0.15
  pushes: [{at: 3.0, robot: cf1, by: [0.0, 0.4]}]
  pose_dropouts: [{at: 3.0, robot: cf1, seconds: 30}]
  speed_factors: {cf2: 0.5}
safety: {stale_after: 0.4}
flight: {height: 0.8}
