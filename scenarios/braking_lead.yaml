format: 1
description: >-
  The car ahead brakes from 15 m/s to a stop at 5 m/s^2, and the ego does the same a second later.
  The disturbance is an error in the ego's acceleration, such as a slope or weak brakes.
horizon: 7
ego: {size: [4.8, 2.2], wheelbase: 2.9, plan: plans/braking_ego.csv}
others:
  lead: {size: [4.8, 2.2], plan: plans/braking_lead.csv}
disturbances: {acceleration: 1}
spec: always[0,7] (clearance(lead) >= 2)
expect:
  # The bumpers end 10.2 m apart, and each m/s^2 adds 7^2 / 2 = 24.5 m by then.
  # The margin is (10.2 - 2) / 24.5 = 0.33469, and contact 10.2 / 24.5 = 0.41633.
  margin: {at_least: 0.333, at_most: 0.3364}
  contact: {at_least: 0.4142, at_most: 0.4185}
  runs:
    - {level: 0.38, profile: constant, outcome: near_miss}
    - {level: 0.5, profile: constant, outcome: collided}
  closed_loop: {runs: []}  # A planner may avoid those failures.
