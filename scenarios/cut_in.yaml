format: 1
description: >-
  A car at 16 m/s moves into the lane ahead of the ego, which is doing 19 m/s and must keep 2 m
  from it for the next 8 s.
horizon: 8
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-70, 0], heading_deg: 0, speed: 19}
others:
  car: {size: [4.8, 2.2], plan: plans/cut_in_car.csv}
disturbances: {speed: 1}
spec: always[0,8] (clearance(car) >= 2)
expect:
  # The bumpers end 11.2 m apart: the margin is (11.2 - 2) / 8 = 1.15, and contact 11.2 / 8 = 1.4.
  margin: {at_least: 1.144, at_most: 1.156}
  contact: {at_least: 1.393, at_most: 1.407}
  runs:
    - {level: 1.28, profile: constant, outcome: near_miss}
    - {level: 1.7, profile: constant, outcome: collided}
  closed_loop: {runs: []}  # A planner may avoid those failures.
