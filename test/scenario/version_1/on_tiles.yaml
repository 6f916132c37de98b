version: 1
workspace: {map: rooms.map, resolution: 0.5, cells: grid, moves: 8}
regions:
  east: [[2, 0], [3, 0], [3, 1.5], [2, 1.5]]
robot: {radius: 0.1, max_speed: 1}
team:
  r1: {start: [0.25, 0.25]}
  r2: {start: [0.25, 1.25]}
mission:
  goto: {r1: [2.75, 1.25], r2: east}
