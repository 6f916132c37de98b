version: 1
workspace:
  graph:
    places: {A: [0, 0], B: [3, 0], C: [3, 4]}
    edges: [[A, B]]
    one_way: [[B, C], [C, A]]
regions:
  yard: [B, C]
robot: {radius: 0, max_speed: 1}
team:
  van: {start: A, services: [L1, L2]}
mission:
  service: {requests: {L1: C, L2: yard}, spec: "L1 L2*"}
