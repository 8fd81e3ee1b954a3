format: 1
matrices:
  A: [[0, 1], [-2, -3]]
  E: [[0, 1], [1, 0]]
  c: [0, 0.5]
  C: [[1, 1]]
  x0_lo: [-0.1, 0]
  x0_hi: [0.1, 0]
disturbances: {d2: 0.5}
spec: always[0,4] (abs(y1) <= 1)
