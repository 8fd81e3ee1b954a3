# The terms of the driving certificate.
- name: the plan's departure from its chord within a cell
  file: driving/certificate/predicates.py
  code: "between_points -= abs(progress) * nominal.error"
  without: "pass"
  test: driving/test_terms.py::test_a_stop_within_a_cell_is_not_cut_short
