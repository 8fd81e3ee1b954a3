format: 1
description: A leaky tank that feeds a second one.
horizon: 5
parameters: {k: 0.5, limit: 3}
dynamics:
  x: -k*x + inflow
  y: k*x - y + 2*leak + 0.25
disturbances: {inflow: 1, leak: 1e-3}
initial: {x: [0.5, 1.5], y: 0}
spec: always (x <= limit) and eventually[1,2] (y >= 0.1)
expect:
  margin: {at_least: 0.5, at_most: 2}
  inside: 0.9
  beyond: 1.1
  random_runs: 2
  runs:
    - {level: 0.1, profile: random, seed: 7, outcome: satisfied}
sweep:
  parameters.k: {from: 0.25, to: 0.75, count: 3}
  initial.y: [0, 0.5]
