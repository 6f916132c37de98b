version: 1
workspace:
  boundary:
  - [0.0, 0.0]
  - [4.0, 0.0]
  - [4.0, 3.0]
  - [0.0, 3.0]
  obstacles:
  - polygon:
    - [1.6, 2.1]
    - [2.2, 2.1]
    - [2.2, 2.8]
    - [1.6, 2.8]
    bottom: 0.0
    top: 0.6
  heights: [0.4, 1.8]
  cells: triangles
  moves: 4
  frame: map
regions:
  shelf:
    polygon:
    - [2.9, 2.0]
    - [3.7, 2.0]
    - [3.7, 2.8]
    - [2.9, 2.8]
    bottom: 0.9
    top: 1.4
  dock:
  - [2.9, 0.2]
  - [3.8, 0.2]
  - [3.8, 1.0]
  - [2.9, 1.0]
  home:
  - [0.2, 1.6]
  - [1.2, 1.6]
  - [1.2, 2.8]
  - [0.2, 2.8]
robot: {radius: 0.12, max_speed: 0.8, drive: holonomic, max_turn_rate: 2.0, waypoints: shortest,
  ground: false}
types:
  cart:
    radius: 0.2
    max_speed: 0.5
    lag: 0.2
    drive: differential
    position: {source: amcl, max_dead_reckoning: 2.0, from_start: false, scale: 1.0,
      up: z, orientation: false}
    scan:
      topic: "{robot}/laser"
      offset: [0.1, 0.0]
      heading: 0.0
      upside_down: false
      range: 2.0
      tolerance: 0.1
    ground: true
    height: 0.3
team:
  cf1:
    start: [0.5, 2.4]
    heading: 0.0
    services: []
  tb1:
    start: [0.5, 0.6]
    type: cart
    heading: 0.0
    services: []
mission:
  hold: true
  congestion_weight: 0.0
  tasks:
  - id: fetch
    at: 0.0
    pick: shelf
    drop: [2.0, 1.6, 1.2]
    by: cf1
    dwell: 0.5
    confirm: false
    priority: 1
  - {at: 0.5, goto: dock, by: cart, dwell: 0.0, confirm: true, priority: 0}
  linger: 1.0
  method: default
simulation:
  pose_noise: 0.0
  pose_delay: 0.0
  pushes:
  - at: 1.5
    robot: cf1
    by: [0.0, -0.4, 0.1]
  pose_dropouts: []
  obstacles:
  - at: 1.0
    polygon:
    - [2.0, 0.4]
    - [2.2, 0.4]
    - [2.2, 0.7]
    - [2.0, 0.7]
    seconds: 6.0
  speed_factors: {}
  plan_delay: 0.2
safety:
  pose_noise: 0.004
  stale_after: 0.3
  lost_after: 10.0
  stall_after: 6.0
  plan_timeout: 120.0
  wait_timeout: 300.0
  obstacle_memory: 10.0
  bodies:
    helmet:
      radius: 0.5
      position: {source: pose, max_dead_reckoning: 5.0, from_start: false, scale: 1.0,
        up: z, orientation: false}
  reorder: false
  ordering: true
  filter: true
flight:
  height: 1.0
  position: {source: pose, max_dead_reckoning: 5.0, from_start: false, scale: 1.0,
    up: z, orientation: false}
  battery:
    robots: {}
  rate: 30.0
  radio_capacity: 350.0
  start_tolerance: 0.3
  downwash: 0.25
  downwash_height: 0.5
  climb_speed: 0.6
  connect_timeout: 20.0
  pose_timeout: 1.0
  command_timeout: 3.0
  virtual:
    protocol: 12
    platform: cf2
    deck: lighthouse
    link: udp
    packet_loss: 0.0
    faults: []
