# Frozen at release 0.2.0. Do not edit.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 3], [0, 3]]
  frame: map
  heights: [0.4, 1.8]
  obstacles:
    - {polygon: [[1.6, 2.1], [2.2, 2.1], [2.2, 2.8], [1.6, 2.8]], bottom: 0, top: 0.6}
regions:
  shelf: {polygon: [[2.9, 2], [3.7, 2], [3.7, 2.8], [2.9, 2.8]], bottom: 0.9, top: 1.4}
  dock: [[2.9, 0.2], [3.8, 0.2], [3.8, 1], [2.9, 1]]
  home: [[0.2, 1.6], [1.2, 1.6], [1.2, 2.8], [0.2, 2.8]]
robot: {radius: 0.12, max_speed: 0.8}
types:
  cart:
    radius: 0.2
    max_speed: 0.5
    lag: 0.2
    drive: differential
    ground: true
    height: 0.3
    position: {source: amcl, max_dead_reckoning: 2}
    scan: {topic: "{robot}/laser", offset: [0.1, 0], range: 2}
team:
  cf1: {start: [0.5, 2.4]}
  tb1: {start: [0.5, 0.6], type: cart}
mission:
  tasks:
    - {id: fetch, pick: shelf, drop: [2, 1.6, 1.2], dwell: 0.5, by: cf1, priority: 1}
    - {at: 0.5, goto: dock, by: cart, confirm: true}
  linger: 1
flight: {downwash_height: 0.5, climb_speed: 0.6}
safety:
  pose_noise: 0.004
  obstacle_memory: 10
  reorder: false
  bodies: {helmet: {radius: 0.5}}
simulation:
  plan_delay: 0.2
  pushes: [{at: 1.5, robot: cf1, by: [0, -0.4, 0.1]}]
  obstacles: [{at: 1, polygon: [[2, 0.4], [2.2, 0.4], [2.2, 0.7], [2, 0.7]], seconds: 6}]
