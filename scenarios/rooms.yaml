format: 1
description: >-
  The paper's five rooms in a ring, from 20 degrees, with time in hours. Each room has its own
  disturbance, in degrees per hour.
parameters: {alpha: 0.1, beta: 0.01, Te: 20}
dynamics:
  T1: alpha*(T2 + T5 - 2*T1) + beta*(Te - T1) + d1
  T2: alpha*(T3 + T1 - 2*T2) + beta*(Te - T2) + d2
  T3: alpha*(T4 + T2 - 2*T3) + beta*(Te - T3) + d3
  T4: alpha*(T5 + T3 - 2*T4) + beta*(Te - T4) + d4
  T5: alpha*(T1 + T4 - 2*T5) + beta*(Te - T5) + d5
disturbances: {d1: 1, d2: 1, d3: 1, d4: 1, d5: 1}
initial: {T1: 20, T2: 20, T3: 20, T4: 20, T5: 20}
spec: >
  always[0,6] (16 <= T1 <= 24 and 16 <= T2 <= 24 and 16 <= T3 <= 24 and 16 <= T4 <= 24 and 16 <= T5 <= 24)
  and always[3,4] (18 <= T1 <= 22 and 18 <= T2 <= 22 and 18 <= T3 <= 22 and 18 <= T4 <= 22 and 18 <= T5 <= 22)
expect:
  # With every room pushed alike, 2 degrees take 4 h at 2 beta / (1 - e^(-4 beta)) = 0.51007.
  margin: {at_least: 0.5075, at_most: 0.5127}
