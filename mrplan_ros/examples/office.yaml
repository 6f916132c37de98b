# Two wheeled robots run errands on a SLAM map, and keep out of the kitchen.
version: 1
workspace:
  map: office_map.yaml
  frame: map
regions:
  printer: [[0.4, 2.4], [1.3, 2.4], [1.3, 3.3], [0.4, 3.3]]
  kitchen: [[1.7, 1.6], [3.9, 1.6], [3.9, 3.5], [1.7, 3.5]]
  store: [[4.5, 2.4], [5.8, 2.4], [5.8, 3.3], [4.5, 3.3]]
  dock: [[-0.8, -0.8], [0.2, -0.8], [0.2, 0], [-0.8, 0]]
robot:
  radius: 0.18
  max_speed: 0.4
  lag: 0.2
  drive: differential
  ground: true
team:
  tb1: {start: [0, 0.6]}
  tb2: {start: [1, -0.4]}
mission:
  boolean: "visit(printer) & end(store) & end(dock) & !visit(kitchen)"
