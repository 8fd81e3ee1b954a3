# The DC motor's reach formula, as printed in the paper.
/**/offline_analysis:
  ros__parameters:
    scenario: motor_reach_printed
    report: motor_reach_printed.html
