version: 1
workspace:
  obstacles: []
  map: "map.yaml"
  resolution: 0.1
  cells: triangles
  moves: 4
regions:
  dock:
  - [2.2, 0.2]
  - [2.8, 0.2]
  - [2.8, 0.8]
  - [2.2, 0.8]
robot: {radius: 0.1, max_speed: 0.8, drive: holonomic, max_turn_rate: 2.0, stamped_cmd_vel: false,
  waypoints: shortest}
team:
  a:
    start: [0.4, 0.5]
    heading: 0.0
    services: []
  b:
    start: [0.4, 1.3]
    heading: 0.0
    services: []
mission:
  reach:
  - dock
  - [2.5, 1.4]
  hold: true
  congestion_weight: 0.0
  method: default
simulation:
  pose_noise: 0.003
  pose_delay: 0.0
  pushes:
  - at: 0.6
    robot: b
    by: [0.0, 0.4]
  pose_dropouts:
  - {at: 1.5, robot: a, seconds: 0.6}
  speed_factors: {}
safety: {stale_after: 0.3, lost_after: 10.0, stall_after: 6.0, plan_timeout: 120.0,
  wait_timeout: 300.0, ordering: true, filter: true}
flight:
  height: 1.0
  position:
    source: pose
    world_frame: world
    robot_frame: "{robot}"
    scale: 1.0
    up: z
    orientation: false
  battery: {take_off: 3.7, land: 3.2}
  rate: 30.0
  radio_capacity: 350.0
  start_tolerance: 0.3
  downwash: 0.25
  connect_timeout: 20.0
  pose_timeout: 1.0
  command_timeout: 3.0
  virtual:
    protocol: 12
    faults: []
