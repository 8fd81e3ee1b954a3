format: 1
horizon: 4
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-28, 0], heading_deg: 0, speed: 7}
others:
  truck:
    size: [8.5, 2.9]
    plan: {start: [0, -22], heading_deg: 90, speed: 11}
disturbances: {speed: 1}
spec: always (clearance(truck) >= 3)
expect:
  random_runs: 1
  runs:
    - {level: 5, profile: constant, outcome: collided}
