# Two cars serve light requests (L) alone and heavy ones (H) together, on one-way roads.
# The case study of Chen, Ding, Stefanescu and Belta, "A formal approach to deployment of robotic
# teams in an urban-like environment". It has the roads that their plans use, at made-up positions.
version: 1
workspace:
  graph:
    places:
      I1: [2, 2]
      I2: [8, 2]
      I3: [8, 8]
      I4: [2, 8]
      R1l: [0, 2]
      R2l: [10, 2]
      R3l: [5, 1.4]
      R3r: [5, 2.6]
      R4r: [8.6, 5]
      R5l: [2.6, 5]
      R5r: [3.6, 5]
      R6r: [1.2, 5]
      R6l: [0, 7]
      R8r: [5, 8.6]
      R8l: [5, 7.4]
      P1: [0, 4.4]
      P2: [5.6, 3.6]
      P3: [-1, 7.6]
      P4: [5, 9.8]
      P5: [5.6, 6.4]
    one_way:
    - [I1, R3l]
    - [I1, R5r]
    - [I1, R6r]
    - [I2, R3r]
    - [I2, R4r]
    - [I3, R8r]
    - [I4, R5l]
    - [I4, R6l]
    - [I4, R8l]
    - [P1, R6r]
    - [P2, R3r]
    - [P4, R8r]
    - [P5, R8l]
    - [R1l, I1]
    - [R2l, I2]
    - [R3l, I2]
    - [R3r, I1]
    - [R3r, P2]
    - [R4r, I3]
    - [R5l, I1]
    - [R5r, I4]
    - [R6l, P3]
    - [R6r, I4]
    - [R6r, P1]
    - [R8l, I3]
    - [R8l, P5]
    - [R8r, I4]
    - [R8r, P4]
robot: {radius: 0, max_speed: 1.0}
team:
  C1:
    start: R2l
    services: [L1, L4, H1, H2]
  C2:
    start: R1l
    services: [L2, L3, L5, H1, H2]
mission:
  service:
    requests: {L1: P1, L2: P2, L3: P3, L4: P4, L5: P1, H1: P4, H2: P5}
    spec: L4 L5 + H1 (L1 L2 + L2 L1) H2 (L1 L3 + L3 L1)
