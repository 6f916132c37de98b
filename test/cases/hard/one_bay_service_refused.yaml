version: 1
workspace:
  boundary:
  - [0, 0]
  - [9, 0]
  - [9, 1]
  - [5, 1]
  - [5, 2]
  - [4, 2]
  - [4, 1]
  - [0, 1]
  cells: grid
  resolution: 1.0
regions:
  gr0:
  - [3.0, 0]
  - [4.0, 0]
  - [4.0, 1]
  - [3.0, 1]
  gr1:
  - [2.0, 0]
  - [3.0, 0]
  - [3.0, 1]
  - [2.0, 1]
  gr2:
  - [1.0, 0]
  - [2.0, 0]
  - [2.0, 1]
  - [1.0, 1]
  gr3:
  - [0.0, 0]
  - [1.0, 0]
  - [1.0, 1]
  - [0.0, 1]
robot: {max_speed: 0.5, radius: 0.3}
team:
  r0:
    services: [qr0]
    start: [0.5, 0.5]
  r1:
    services: [qr1]
    start: [1.5, 0.5]
  r2:
    services: [qr2]
    start: [2.5, 0.5]
  r3:
    services: [qr3]
    start: [3.5, 0.5]
mission:
  service:
    requests: {qr0: gr0, qr1: gr1, qr2: gr2, qr3: gr3}
    spec: qr0 qr1 qr2 qr3 + qr0 qr1 qr3 qr2 + qr0 qr2 qr1 qr3 + qr0 qr2 qr3 qr1 + qr0 qr3 qr1 qr2 + qr0 qr3 qr2
      qr1 + qr1 qr0 qr2 qr3 + qr1 qr0 qr3 qr2 + qr1 qr2 qr0 qr3 + qr1 qr2 qr3 qr0 + qr1 qr3 qr0 qr2 + qr1 qr3 qr2
      qr0 + qr2 qr0 qr1 qr3 + qr2 qr0 qr3 qr1 + qr2 qr1 qr0 qr3 + qr2 qr1 qr3 qr0 + qr2 qr3 qr0 qr1 + qr2 qr3 qr1
      qr0 + qr3 qr0 qr1 qr2 + qr3 qr0 qr2 qr1 + qr3 qr1 qr0 qr2 + qr3 qr1 qr2 qr0 + qr3 qr2 qr0 qr1 + qr3 qr2 qr1
      qr0
