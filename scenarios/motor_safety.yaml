format: 1
description: >-
  The paper's DC motor (current x1, speed x2) must stay in a box, with the two states close
  together. The bounds are symmetric about zero.
parameters: {R: 1, L: 0.5, J: 0.01, b: 0.1, K: 0.01}
dynamics:
  x1: -R/L*x1 - K/L*x2 + d1
  x2: K/J*x1 - b/J*x2 + d2
disturbances: {d1: 1, d2: 1}
initial: {x1: 0.4, x2: 0.4}
spec: always[0,20] (abs(x1) <= 0.5 and abs(x2) <= 0.5 and abs(x1 - x2) <= 0.2)
expect:
  # Integrating the impulse response of x1 - x2 on a fine grid gives 0.054015.
  margin: {at_least: 0.0537, at_most: 0.0543}
