format: 1
dynamics: {x: -k*x + d}
parameters: {k: 1}
disturbances: {d: 1}
initial: {x: 0}
spec: always[0,2] (x <= 1)
sweep:
  parameters.k: [1, 2]
expect:
  margin: {at_least: 1}
  random_runs: 1
