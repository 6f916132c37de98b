rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 0
  duration:
    nanoseconds: 14160000000
  message_count: 1551
  topics_with_message_count:
  - topic_metadata:
      name: /cf1/pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 355
  - topic_metadata:
      name: /tb1/pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 355
  - topic_metadata:
      name: /cf1/cmd_vel_world
      type: geometry_msgs/msg/TwistStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 355
  - topic_metadata:
      name: /tb1/cmd_vel_world
      type: geometry_msgs/msg/TwistStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 355
  - topic_metadata:
      name: /mrplan/events
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 42
  - topic_metadata:
      name: /mrplan/journal
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec: 0\n    nsec:\
        \ 0\n  liveliness: 1\n  liveliness_lease_duration:\n    sec: 0\n    nsec:\
        \ 0\n  avoid_ros_namespace_conventions: false\n"
    message_count: 89
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - in_a_volume_0.mcap
  files:
  - path: in_a_volume_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
    duration:
      nanoseconds: 14160000000
    message_count: 1551
