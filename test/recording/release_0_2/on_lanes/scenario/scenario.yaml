version: 1
workspace:
  obstacles: []
  moves: 4
  graph:
    places:
      depot: [0.0, 0.0]
      gate: [2.0, 0.0]
      shop: [2.0, -3.0]
    edges:
    - [depot, gate]
    one_way:
    - [gate, shop]
    - [shop, depot]
  frame: world
regions:
  east: [gate, shop]
robot: {radius: 0.2, max_speed: 1.0, drive: holonomic, max_turn_rate: 2.0, waypoints: shortest,
  ground: false}
types:
  van: {max_speed: 0.8}
team:
  r1:
    start: depot
    heading: 0.0
    services: []
  r2:
    start: shop
    type: van
    heading: 0.0
    services: []
mission:
  hold: true
  congestion_weight: 0.0
  ltl: "G F r1@gate & G F r1@depot & G !2@depot & F van@east"
  laps: 2
  window: 2.0
  method: default
simulation:
  pose_noise: 0.0
  pose_delay: 0.0
  pushes: []
  pose_dropouts: []
  obstacles: []
  speed_factors: {}
  plan_delay: 0.0
safety:
  stale_after: 0.3
  lost_after: 10.0
  stall_after: 6.0
  plan_timeout: 120.0
  wait_timeout: 300.0
  obstacle_memory: 20.0
  bodies: {}
  reorder: true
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
  downwash_height: 0.6
  climb_speed: 0.5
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
