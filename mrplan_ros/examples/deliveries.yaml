# Three carts take parts from two racks to a bench and a dock. Tasks come in over time, and more can
# be sent while they run: mrplan client task "{pick: rack_b, drop: dock}"
version: 1
workspace:
  boundary: [[0, 0], [7, 0], [7, 4.5], [0, 4.5]]
  obstacles:
    - [[2.2, 1.0], [4.6, 1.0], [4.6, 1.4], [2.2, 1.4]]
    - [[2.2, 3.1], [4.6, 3.1], [4.6, 3.5], [2.2, 3.5]]
regions:
  rack_a: [[2.4, 1.4], [4.4, 1.4], [4.4, 1.9], [2.4, 1.9]]
  rack_b: [[2.4, 3.5], [4.4, 3.5], [4.4, 4.0], [2.4, 4.0]]
  bench: [[6.0, 2.9], [7.0, 2.9], [7.0, 4.5], [6.0, 4.5]]
  dock: [[0, 0], [1.2, 0], [1.2, 1.2], [0, 1.2]]
robot: {radius: 0.15, max_speed: 0.7}
team:
  r1: {start: [0.6, 2.2]}
  r2: {start: [0.6, 3.8]}
  r3: {start: [6.2, 0.6]}
mission:
  tasks:
    - {pick: rack_a, drop: bench, dwell: 0.5}
    - {pick: rack_b, drop: dock}
    - {at: 3, pick: [5.4, 0.5], drop: bench, confirm: true}
    - {at: 5, pick: rack_a, drop: dock}
    - {at: 6, id: rush, pick: bench, drop: dock, priority: 1}
    - {at: 14, goto: [0.6, 3.8], by: r2}
