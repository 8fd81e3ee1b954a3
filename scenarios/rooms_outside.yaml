format: 1
description: >-
  The paper's five rooms in a ring, from 20 degrees, with time in hours. The one disturbance is
  the outside temperature's departure from 20 degrees.
parameters: {alpha: 0.1, beta: 0.01, Te: 20}
dynamics:
  T1: alpha*(T2 + T5 - 2*T1) + beta*(Te + outside - T1)
  T2: alpha*(T3 + T1 - 2*T2) + beta*(Te + outside - T2)
  T3: alpha*(T4 + T2 - 2*T3) + beta*(Te + outside - T3)
  T4: alpha*(T5 + T3 - 2*T4) + beta*(Te + outside - T4)
  T5: alpha*(T1 + T4 - 2*T5) + beta*(Te + outside - T5)
disturbances: {outside: 1}
initial: {T1: 20, T2: 20, T3: 20, T4: 20, T5: 20}
spec: >
  always[0,6] (16 <= T1 <= 24 and 16 <= T2 <= 24 and 16 <= T3 <= 24 and 16 <= T4 <= 24 and 16 <= T5 <= 24)
  and always[3,4] (18 <= T1 <= 22 and 18 <= T2 <= 22 and 18 <= T3 <= 22 and 18 <= T4 <= 22 and 18 <= T5 <= 22)
expect:
  # Every room moves alike, and 2 degrees are reached in 4 h at 2 / (1 - e^(-4 beta)) = 51.007.
  margin: {at_least: 50.75, at_most: 51.27}
