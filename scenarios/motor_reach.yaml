format: 1
description: >-
  The paper's DC motor (current x1, speed x2) must be near rest at some time between 15 and 20 s.
  The bounds are symmetric about zero.
parameters: {R: 1, L: 0.5, J: 0.01, b: 0.1, K: 0.01}
dynamics:
  x1: -R/L*x1 - K/L*x2 + d1
  x2: K/J*x1 - b/J*x2 + d2
disturbances: {d1: 1, d2: 1}
initial: {x1: 0.4, x2: 0.4}
spec: eventually[15,20] (abs(x1) <= 0.1 and abs(x2) <= 0.1)
expect:
  # A constant disturbance holds x1 at (10 + 0.02) / 20.02 per unit: 0.1 is reached at 0.19980.
  margin: {at_least: 0.1988, at_most: 0.2008}
