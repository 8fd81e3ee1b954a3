format: 1
description: >-
  A pedestrian crosses ahead. The car must give them 1 m of room, and still cover 60 m in 10 s.
horizon: 10
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-50, 0], heading_deg: 0, speed: 8}
others:
  pedestrian:
    radius: 0.3
    plan: {start: [0, -5], heading_deg: 90, speed: 1.4}
disturbances: {speed: 1}
spec: always[0,10] (clearance(pedestrian) >= 1) and eventually[0,10] (progress >= 60)
expect:
  # At the ego's speed v, its corner passes their centre at (47.6*1.4 - 6.1 v) / hypot(v, 1.4).
  # That is 1.3 m at v = 8 + 0.98636, and 0.3 m at v = 8 + 2.4081. The 60 m allow 2 m/s less.
  margin: {at_least: 0.981, at_most: 0.992}
  contact: {at_least: 2.396, at_most: 2.421}
  runs:
    - {level: 1.6, profile: constant, outcome: near_miss}
    - {level: 3.5, profile: constant, outcome: collided}
  closed_loop: {runs: []}  # A planner may avoid those failures.
