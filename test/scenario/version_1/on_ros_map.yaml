version: 1
workspace: {map: lab.yaml}
regions:
  shelf: [[-0.8, 0.5], [0, 0.5], [0, 1.2], [-0.8, 1.2]]
  door: [[0.2, 1], [0.9, 1], [0.9, 1.8], [0.2, 1.8]]
robot: {radius: 0.1, max_speed: 0.3, drive: differential, max_turn_rate: 1.5}
team:
  rover: {start: [0, -1.5]}
mission:
  search: {areas: [shelf], exit: door, lookahead: 4, discount: 0.7}
simulation: {object_at: shelf}
