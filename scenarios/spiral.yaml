format: 1
description: >-
  The paper's nonlinear spiral must settle in a target, avoid a box on the way and stay in bounds.
  The worst disturbance switches sign at resonance.
dynamics:
  x1: -0.5*x1 - 2*x2 + 0.1*x1^2 + d1
  x2: 2*x1 - 0.5*x2 + 0.1*x2^2 + d2
disturbances: {d1: 1, d2: 1}
initial: {x1: 0.4, x2: 0.4}
spec: >
  eventually[0,7] always[0,5] (abs(x1) <= 0.05 and abs(x2) <= 0.05)
  and always[0,12] not (-0.24 <= x1 <= -0.14 and abs(x2) <= 0.05)
  and always[0,12] (-0.4 <= x1 <= 0.6 and -0.4 <= x2 <= 0.6)
expect:
  # A simulated resonant disturbance violates the formula at 0.01447; linearising gives 0.01448.
  margin: {at_least: 0.0137, at_most: 0.0152}
