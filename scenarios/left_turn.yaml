format: 1
description: >-
  An unprotected left turn, through the gap between an oncoming car and the bus that follows it.
horizon: 10
ego: {size: [4.8, 2.2], wheelbase: 2.9, plan: plans/left_turn_ego.csv}
others:
  oncoming: {size: [4.5, 1.9], plan: {start: [45, 2], heading_deg: 180, speed: 12}}
  bus: {size: [12, 2.6], plan: {start: [120, 2], heading_deg: 180, speed: 12}}
disturbances: {speed: 1}
spec: always[0,10] (clearance(others) >= 1)
expect:
  # A scan of constant speed errors, with polygon distances, gives 1.0929, and 1.2318 for contact.
  margin: {at_least: 1.071, at_most: 1.115}
  contact: {at_least: 1.207, at_most: 1.257}
  # With CARLA's bus, 10.27 x 3.94 m, the same scan gives 1.0484 and 1.1818.
  real_bodies: {margin: {at_least: 1.027}, contact: {at_least: 1.158}}
  runs:
    - {level: 1.16, profile: witness, outcome: near_miss}
    - {level: 1.7, profile: witness, outcome: collided}
  closed_loop: {runs: []}  # A planner may avoid those failures.
