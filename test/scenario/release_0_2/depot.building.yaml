# Frozen at release 0.2.0. Do not edit.
levels:
  L1:
    vertices: [[0, 0, 0, depot], [20, 0, 0, gate], [20, 30, 0, shop], [0, 30, 0, ""]]
    measurements: [[0, 1, {distance: [3, 2]}]]
    lanes:
      - [0, 1, {graph_idx: [2, 1], bidirectional: [4, true]}]
      - [1, 2, {graph_idx: [2, 1], bidirectional: [4, false]}]
      - [2, 0, {graph_idx: [2, 1], bidirectional: [4, false]}]
      - [2, 3, {graph_idx: [2, 0], bidirectional: [4, true]}]
