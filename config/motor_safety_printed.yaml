# The DC motor's safety formula, as printed in the paper.
/**/offline_analysis:
  ros__parameters:
    scenario: motor_safety_printed
    report: motor_safety_printed.html
