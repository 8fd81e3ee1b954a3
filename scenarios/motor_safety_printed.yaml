format: 1
description: >-
  The paper's DC motor safety formula as printed. The states decay to 0, which is the edge of the
  safe set, so any negative disturbance leaves it in the end.
parameters: {R: 1, L: 0.5, J: 0.01, b: 0.1, K: 0.01}
dynamics:
  x1: -R/L*x1 - K/L*x2 + d1
  x2: K/J*x1 - b/J*x2 + d2
disturbances: {d1: 1, d2: 1}
initial: {x1: 0.4, x2: 0.4}
spec: always[0,20] (0 <= x1 <= 0.5 and 0 <= x2 <= 0.5 and abs(x1 - x2) <= 0.2)
expect:
  # The slack at 20 s is about 0.4 e^-40.
  margin: {at_most: 1.0e-6}
