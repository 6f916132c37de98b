# r1 starts exactly on the border of c.
version: 1
robot: {radius: 0.168, max_speed: 0.533, lag: 0.245, drive: holonomic}
team:
  r0:
    heading: 2.88
    start: [1.491, 0.308]
  r1:
    heading: 1.78
    start: [2.412, 1.48]
  r2:
    heading: 1.14
    start: [1.616, 1.206]
  r3:
    heading: -1.41
    start: [1.124, 0.918]
  r4:
    heading: -1.63
    start: [2.125, 0.467]
  r5:
    heading: 1.93
    start: [0.555, 1.237]
  r6:
    heading: 1.25
    start: [1.505, 1.745]
workspace:
  boundary:
  - [0.0, 0.0]
  - [4.48, 0.0]
  - [4.48, 2.07]
  - [0.0, 2.07]
  obstacles:
  - - [3.765, 0.745]
    - [3.428, 0.263]
    - [3.801, 0.002]
    - [4.138, 0.484]
  - - [3.497, 1.463]
    - [3.495, 1.435]
    - [5.254, 1.351]
    - [5.256, 1.38]
regions:
  a:
  - [0.937, 0.99]
  - [1.577, 0.99]
  - [1.577, 1.47]
  - [0.937, 1.47]
  b:
  - [3.765, 0.551]
  - [4.125, 0.551]
  - [4.125, 1.271]
  - [3.765, 1.271]
  c:
  - [2.216, 0.94]
  - [2.956, 0.94]
  - [2.956, 1.48]
  - [2.216, 1.48]
  d:
  - [1.932, 0.077]
  - [2.632, 0.077]
  - [2.632, 0.577]
  - [1.932, 0.577]
simulation:
  pose_noise: 0
  pose_delay: 0.05
  plan_delay: 0
  speed_factors: {}
  pose_dropouts:
  - {at: 2.82, robot: r4, seconds: 0.2}
mission: {ltl: F(c & d) & G !a}
