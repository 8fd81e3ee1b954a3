format: 1
description: >-
  The paper's DC motor reach formula as printed. The states decay to 0, which is a corner of the
  target, so any negative disturbance misses it.
parameters: {R: 1, L: 0.5, J: 0.01, b: 0.1, K: 0.01}
dynamics:
  x1: -R/L*x1 - K/L*x2 + d1
  x2: K/J*x1 - b/J*x2 + d2
disturbances: {d1: 1, d2: 1}
initial: {x1: 0.4, x2: 0.4}
spec: eventually[15,20] (0 <= x1 <= 0.1 and 0 <= x2 <= 0.1)
expect:
  # The slack at 15 s is about 0.4 e^-30.
  margin: {at_most: 1.0e-6}
