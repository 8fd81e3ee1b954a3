# The terms of the STL lower bound and of interval arithmetic. docs/derivations_ode.md derives them.
- name: nothing is known past the grid
  file: stl/bounds/lower_bound.py
  code: "values[-1] = -np.inf"
  without: "values[-1] = np.inf"
  test: stl/test_lower_bound.py::test_known_values
- name: a minimum takes every element that a window touches
  file: stl/bounds/lower_bound.py
  code: "        return over(np.minimum, cover.touched)"
  without: "        return over(np.minimum, cover.met)"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a maximum takes only the elements that a window always meets
  file: stl/bounds/lower_bound.py
  code: "over(np.maximum, cover.met)"
  without: "over(np.maximum, cover.touched)"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a window that meets no one element takes the least
  file: stl/bounds/lower_bound.py
  code: "unsure, over(np.minimum, cover.touched)"
  without: "unsure, over(np.maximum, cover.touched)"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a window that may be empty has no maximum
  file: stl/bounds/lower_bound.py
  code: "np.where(cover.may_be_empty, -np.inf, result)"
  without: "result"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: until passes through the cell after a point
  file: stl/bounds/lower_bound.py
  code: "onward[point:-1:2] = every(left[point:-1:2], left[point + 1 :: 2])"
  without: "pass"
  test: stl/test_lower_bound.py::test_until_needs_its_left_side_just_after_a_point
- name: until needs its right side within the window
  file: stl/bounds/lower_bound.py
  code: "result = _over(some, right, begin, window)"
  without: "result = np.full(stop - begin, neutral(every))"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: until needs its left side from now
  file: stl/bounds/lower_bound.py
  code: "every(result, unbounded[: stop - begin])"
  without: "result"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: until needs its left side from the window's start
  file: stl/bounds/lower_bound.py
  code: "result = every(result, _over(np.minimum, unbounded, begin, opening))"
  without: "pass"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: until needs its left side before the window
  file: stl/bounds/lower_bound.py
  code: "every(result, _over(every, left, begin, self.grid.lead_up(start, begin, stop)))"
  without: "result"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: NaN is no bound
  file: stl/bounds/lower_bound.py
  code: "-math.inf if math.isnan(result.real) else result.real"
  without: "result.real"
  test: stl/test_lower_bound.py::test_ties_infinities_and_nan
- name: a window from a cell's end reaches further
  file: stl/bounds/cells.py
  code: "last_touched, last_met = _back(closes[latest], is_cell),"
  without: "last_touched, last_met = closes[earliest] | is_cell,"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a window from a cell's start ends sooner
  file: stl/bounds/cells.py
  code: "is_cell), closes[earliest] | is_cell"
  without: "is_cell), _back(closes[latest], is_cell)"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a window from a cell's start opens sooner
  file: stl/bounds/cells.py
  code: "first_met = opens[earliest] | is_cell,"
  without: "first_met = _back(opens[latest], is_cell),"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: a window from a cell's end opens later
  file: stl/bounds/cells.py
  code: "| is_cell, _back(opens[latest], is_cell)"
  without: "| is_cell, opens[earliest] | is_cell"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: the ends of a window that round-off has exchanged
  file: stl/bounds/cells.py
  code: "np.minimum(first_touched, last_touched), np.maximum(first_touched, last_touched)"
  without: "first_touched, last_touched"
  test: stl/test_lower_bound.py::test_a_cell_as_short_as_round_off_is_not_an_empty_window
- name: a window that opens after the horizon from a cell's end
  file: stl/bounds/cells.py
  code: "may_be_empty | (touched.first > last)"
  without: "touched.first > last"
  test: stl/test_lower_bound.py::test_known_values
- name: the lead-up from a cell's end reaches further
  file: stl/bounds/cells.py
  code: "opens[(own + 1) >> 1]"
  without: "opens[own >> 1]"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: the lead-up from a cell's start ends sooner
  file: stl/bounds/cells.py
  code: "np.where(own & 1, opens[own >> 1] | 1, last_touched)"
  without: "last_touched"
  test: stl/test_lower_bound.py::test_never_above_the_continuous_value_on_uneven_grids
- name: the mixed corners of a product
  file: stl/expressions/interval_arithmetic.py
  code: "if left[0] is left[1] or right[0] is right[1]:"
  without: "if True:"
  test: stl/test_expressions.py::test_intervals_hold_every_sampled_value
- name: a quotient's pole
  file: stl/expressions/interval_arithmetic.py
  code: "_unless(_holds_zero(right),"
  without: "_unless(False,"
  test: stl/test_expressions.py::test_known_intervals
- name: an even power's least value
  file: stl/expressions/interval_arithmetic.py
  code: "low = np.where(through_zero & (exponent[0] > 0), np.minimum(low, 0.0), low)"
  without: "pass"
  test: stl/test_expressions.py::test_known_intervals
- name: a negative power's pole
  file: stl/expressions/interval_arithmetic.py
  code: "(through_zero & (exponent[0] < 0)) | "
  without: ""
  test: stl/test_expressions.py::test_known_intervals
- name: a fractional power of a negative base
  file: stl/expressions/interval_arithmetic.py
  code: " | (np.less(base[0], 0) & ~whole)"
  without: ""
  test: stl/test_expressions.py::test_known_intervals
- name: a power of what is undefined
  file: stl/expressions/interval_arithmetic.py
  code: "undefined |= np.isnan(np.maximum(np.maximum(*base), np.maximum(*exponent)))"
  without: "pass"
  test: stl/test_expressions.py::test_known_intervals
- name: the least value of abs
  file: stl/expressions/interval_arithmetic.py
  code: "np.maximum(np.maximum(low, -high), 0.0)"
  without: "np.minimum(np.abs(low), np.abs(high))"
  test: stl/test_expressions.py::test_known_intervals
- name: the trough of a sine
  file: stl/expressions/interval_arithmetic.py
  code: "_meets(low, high, crest + np.pi, 2 * np.pi)"
  without: "False"
  test: stl/test_expressions.py::test_known_intervals
- name: the crest of a sine
  file: stl/expressions/interval_arithmetic.py
  code: "_meets(low, high, crest, 2 * np.pi)"
  without: "False"
  test: stl/test_expressions.py::test_known_intervals
- name: a sine of what has overflowed
  file: stl/expressions/interval_arithmetic.py
  code: "np.isnan(high - low),"
  without: "False,"
  test: stl/test_expressions.py::test_known_intervals
- name: a tangent's pole
  file: stl/expressions/interval_arithmetic.py
  code: "_meets(low, high, np.pi / 2, np.pi)"
  without: "False"
  test: stl/test_expressions.py::test_known_intervals
- name: a logarithm's pole
  file: stl/expressions/interval_arithmetic.py
  code: "np.less_equal(low, 0)"
  without: "False"
  test: stl/test_expressions.py::test_known_intervals
- name: a kink has no curvature bound
  file: stl/expressions/derivatives.py
  code: "0.0, np.inf)"
  without: "0.0, 0.0)"
  test: stl/test_expressions.py::test_known_ranges_of_derivatives
- name: a kink has every slope
  file: stl/expressions/derivatives.py
  code: "np.where(low > 0, 1.0, -1.0), np.where(high < 0, -1.0, 1.0)"
  without: "np.sign(low + high), np.sign(low + high)"
  test: stl/test_expressions.py::test_known_ranges_of_derivatives
- name: a zero factor does not hide a domain
  file: stl/expressions/derivatives.py
  code: "factor == ZERO and not"
  without: "False and not"
  test: stl/test_expressions.py::test_known_ranges_of_derivatives
- name: a band's expression is continuous
  file: stl/rewriting/band_crossing.py
  code: "Predicate) and is_continuous(part) and _is_defined_everywhere(part)"
  without: "Predicate) and is_continuous(part)"
  test: stl/test_band_crossing.py::test_only_a_band_of_one_continuous_quantity_is_a_band
- name: a band's signals are continuous
  file: stl/rewriting/band_crossing.py
  code: " and is_continuous(part)"
  without: ""
  test: stl/test_band_crossing.py::test_a_signal_that_can_jump_has_no_band
- name: a band of no width is closed
  file: stl/rewriting/band_crossing.py
  code: " and not one.strict and not other.strict"
  without: ""
  test: stl/test_band_crossing.py::test_only_a_band_of_one_continuous_quantity_is_a_band
- name: a band is wider than its rounding
  file: stl/rewriting/band_crossing.py
  code: "width > ratio * one.error + other.error"
  without: "width > 0"
  test: stl/test_band_crossing.py::test_rounding_gives_a_band_no_width
- name: a band's sides are parallel
  file: stl/rewriting/band_crossing.py
  code: "all(math.isclose(ratio, each, rel_tol=1e-14) for each in ratios)"
  without: "True"
  test: stl/test_band_crossing.py::test_only_a_band_of_one_continuous_quantity_is_a_band
- name: the other conjuncts hold during a crossing
  file: stl/rewriting/band_crossing.py
  code: "junction(And, self.rest + self.meanwhile)"
  without: "junction(And, self.meanwhile)"
  test: stl/test_band_crossing.py::test_the_rewrite_has_the_same_truth_on_continuous_signals
- name: until's left side holds during a crossing
  file: stl/rewriting/band_crossing.py
  code: "junction(And, self.rest + self.meanwhile)"
  without: "junction(And, self.rest)"
  test: stl/test_band_crossing.py::test_the_rewrite_has_the_same_truth_on_continuous_signals
- name: a late crossing ends within the window
  file: stl/rewriting/band_crossing.py
  code: "And((self.reach(crosses, short), Eventually(after, Window(half, half))))"
  without: "self.reach(crosses, short)"
  test: stl/test_band_crossing.py::test_the_rewrite_has_the_same_truth_on_continuous_signals
- name: the guards before a first crossing's window
  file: stl/rewriting/band_crossing.py
  code: "if window.start == 0:"
  without: "if True:"
  test: stl/test_band_crossing.py::test_the_rewrite_has_the_same_truth_on_continuous_signals
- name: an open goal has no first crossing
  file: stl/rewriting/band_crossing.py
  code: "width == 0 and not goal.strict"
  without: "width == 0"
  test: stl/test_band_crossing.py::test_the_rewrite_has_the_same_truth_on_continuous_signals
- name: a first crossing is continuous
  file: stl/rewriting/band_crossing.py
  code: "for part in (side, goal)"
  without: "for part in ()"
  test: stl/test_band_crossing.py::test_a_signal_that_can_jump_has_no_band
