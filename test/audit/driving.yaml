# The terms of the driving certificate.
- name: the plan's departure from its chord within a cell
  file: driving/signals.py
  code: "between_points=-nominal.error"
  without: "between_points=0.0"
  test: driving/test_terms.py::test_a_stop_within_a_cell_is_not_cut_short
