# Frozen at release 0.2.0. Do not edit.
version: 1
workspace: {graph: depot.building.yaml, level: L1, fleet: 1}
regions:
  east: [gate, shop]
robot: {radius: 0.2, max_speed: 1}
types:
  van: {max_speed: 0.8}
team:
  r1: {start: depot}
  r2: {start: shop, type: van}
mission:
  ltl: "G F r1@gate & G F r1@depot & G !2@depot & F van@east"
  laps: 2
  window: 2
