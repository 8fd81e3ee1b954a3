# The DC motor's reach formula, with symmetric bounds.
/**/offline_analysis:
  ros__parameters:
    scenario: motor_reach
    report: motor_reach.html
