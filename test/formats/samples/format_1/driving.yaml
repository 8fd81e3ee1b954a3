format: 1
horizon: 4
ego: {size: [4.5, 1.8], wheelbase: 2.7, plan: plan.csv}
others:
  truck:
    size: [8, 2.5]
    plan: {start: [20, -30], heading_deg: 90, speed: 5}
  walker: {radius: 0.4, plan: {start: [10, 8], heading_deg: 0, speed: 0}}
disturbances: {speed: 1, acceleration: 0.5, steering: 0.01}
spec: always (clearance(others) >= 1)
expect:
  contact: {at_least: 0.1}
  runs:
    - {level: 9, outcome: collided}
