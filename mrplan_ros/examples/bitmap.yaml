# Five robots cross a bitmap of 300 x 300 pixels.
# That is the setting of Bahjat, Ali and Hassan, "Motion planning method using cell decomposition
# with Petri nets". The bitmap is this project's own.
# Add `method: paper` to the mission for their priorities and waits.
version: 1
workspace: {map: bitmap.png, resolution: 0.02, cells: grid, moves: 8}
robot: {radius: 0.08, max_speed: 0.4}
team:
  a1: {start: [0.41, 5.59]}
  a2: {start: [5.59, 5.59]}
  a3: {start: [0.41, 0.41]}
  a4: {start: [5.59, 0.41]}
  a5: {start: [0.41, 3.81]}
mission:
  goto:
    a1: [5.41, 1.01]
    a2: [1.81, 0.41]
    a3: [5.59, 4.61]
    a4: [2.41, 5.59]
    a5: [5.59, 3.41]
