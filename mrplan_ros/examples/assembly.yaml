# Two drones fetch a part each, in any order, assemble them together, and one delivers the result.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.8], [0, 2.8]]
  obstacles: [[[1.6, 1.2], [2, 1.2], [2, 1.6], [1.6, 1.6]]]
regions:
  rack: [[1.2, 2], [2, 2], [2, 2.8], [1.2, 2.8]]
  bin: [[1.2, 0], [2, 0], [2, 0.8], [1.2, 0.8]]
  bench: [[2.8, 0.8], [4, 0.8], [4, 2], [2.8, 2]]
  dock: [[0, 0.8], [0.8, 0.8], [0.8, 2], [0, 2]]
robot: {radius: 0.12, max_speed: 0.5}
team:
  cf1: {start: [0.6, 2.2], services: [frame, assemble, deliver]}
  cf2: {start: [0.6, 0.6], services: [motor, assemble]}
mission:
  service:
    requests: {frame: rack, motor: bin, assemble: bench, deliver: dock}
    spec: (frame motor + motor frame) assemble deliver
    dwell: {frame: 1, motor: 1}
    confirm: [assemble]
