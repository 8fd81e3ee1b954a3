# The terms of the ODE certificate. docs/derivations_ode.md derives them.
- name: halving down to the Taylor radius
  file: ode/reachability/linear/exponential.py
  code: "_TAYLOR_RADIUS = 0.25"
  without: "_TAYLOR_RADIUS = 1e9"
  test: ode/test_linear_terms.py::test_a_step
- name: the fifth power in the growth rate
  file: ode/reachability/linear/exponential.py
  code: "(size @ fourth).max() ** (1 / 5)"
  without: "0.0"
  test: ode/test_linear_terms.py::test_the_growth_rate_bounds_the_odd_powers_too
- name: the curvature in a short step
  file: ode/reachability/linear/exponential.py
  code: "np.abs(M @ M) @ (identity"
  without: "0 * M @ (identity"
  test: ode/test_linear_terms.py::test_a_step
- name: the growth of the curvature in a short step
  file: ode/reachability/linear/exponential.py
  code: "(identity + _taylor(np.abs(M)))"
  without: "identity"
  test: ode/test_linear_terms.py::test_a_step
- name: the chord error in a short step's peak
  file: ode/reachability/linear/exponential.py
  code: "np.maximum(identity, end) + chord_error,"
  without: "np.maximum(identity, end),"
  test: ode/test_linear_terms.py::test_a_step
- name: the chord error in a short step's area
  file: ode/reachability/linear/exponential.py
  code: "(identity + end) / 2 + chord_error,"
  without: "(identity + end) / 2,"
  test: ode/test_linear_terms.py::test_a_step
- name: the first half's chord error
  file: ode/reachability/linear/exponential.py
  code: "np.maximum(half.chord_error, late_chord_error)"
  without: "late_chord_error"
  test: ode/test_linear_terms.py::test_a_step
- name: the second half's chord error
  file: ode/reachability/linear/exponential.py
  code: "np.maximum(half.chord_error, late_chord_error)"
  without: "half.chord_error"
  test: ode/test_linear_terms.py::test_a_step
- name: the middle's distance from the whole chord
  file: ode/reachability/linear/exponential.py
  code: " + np.abs(square) / 2"
  without: ""
  test: ode/test_linear_terms.py::test_a_step
- name: the chord's own size in the cap of the chord error
  file: ode/reachability/linear/exponential.py
  code: "peak + np.maximum(identity, end))"
  without: "peak)"
  test: ode/test_linear_terms.py::test_a_step
- name: the first half's peak
  file: ode/reachability/linear/exponential.py
  code: "np.maximum(half.peak, late_peak)"
  without: "late_peak"
  test: ode/test_linear_terms.py::test_a_step
- name: the chord error in the second half's peak
  file: ode/reachability/linear/exponential.py
  code: "np.maximum(middle, end) + late_chord_error"
  without: "np.maximum(middle, end)"
  test: ode/test_linear_terms.py::test_a_step
- name: the chord error in the second half's area
  file: ode/reachability/linear/exponential.py
  code: "(middle + end) / 2 + late_chord_error"
  without: "(middle + end) / 2"
  test: ode/test_linear_terms.py::test_a_step
- name: the chord error in an area
  file: ode/reachability/linear/sensitivity.py
  code: "self.values[1:]) + self.chord_error)"
  without: "self.values[1:]))"
  test: ode/test_linear_terms.py::test_an_impulse_response
- name: a response's curvature at the cell's ends
  file: ode/reachability/linear/sensitivity.py
  code: "curvature = np.maximum(curvature[:-1], curvature[1:])"
  without: "curvature = 0 * curvature[1:]"
  test: ode/test_linear_terms.py::test_an_impulse_response
- name: a response's curvature inside the cell
  file: ode/reachability/linear/sensitivity.py
  code: "curvature += self.weighted(self.bounds.chord_error @ np.abs(second))"
  without: "pass"
  test: ode/test_linear_terms.py::test_an_impulse_response
- name: the curvature in a stiff step
  file: ode/reachability/linear/sensitivity.py
  code: "_apply(self._curvatures, reach) + rounding"
  without: "rounding"
  test: ode/test_linear_terms.py::test_an_impulse_response
- name: the rounding of a stiff step's curvature
  file: ode/reachability/linear/sensitivity.py
  code: "_ROUNDING = 1e-15"
  without: "_ROUNDING = 0.0"
  test: ode/test_linear_terms.py::test_a_curvature_that_rounds_to_zero
- name: the initial box
  file: ode/reachability/linear/flowpipe.py
  code: "sizes + rounding"
  without: "rounding"
  test: ode/test_linear_terms.py::test_constant_matrices
- name: the rounding of a linear nominal value
  file: ode/reachability/linear/flowpipe.py
  code: "offset = errors.free"
  without: "offset = 0 * errors.free"
  test: ode/test_linear_terms.py::test_the_rounding_of_a_nominal_value
- name: the nominal run's chord error
  file: ode/reachability/linear/flowpipe.py
  code: "response.chord_error[..., -1] + box_chord_error"
  without: "box_chord_error"
  test: ode/test_linear_terms.py::test_constant_matrices
- name: the initial box's chord error
  file: ode/reachability/linear/flowpipe.py
  code: "response.chord_error[..., -1] + box_chord_error"
  without: "response.chord_error[..., -1]"
  test: ode/test_linear_terms.py::test_constant_matrices
- name: the gain's chord error
  file: ode/reachability/linear/flowpipe.py
  code: "np.minimum(steps / 4 * swing, growth)"
  without: "0 * growth"
  test: ode/test_linear_terms.py::test_constant_matrices
- name: the forcing's error at the points
  file: ode/reachability/linear/flowpipe.py
  code: "offset + np.r_[0 * offset[:1], error]"
  without: "offset"
  test: ode/test_linear_terms.py::test_a_forcing
- name: the forcing's error within a cell
  file: ode/reachability/linear/flowpipe.py
  code: " + np.diff(error, axis=0, prepend=0.0)"
  without: ""
  test: ode/test_linear_terms.py::test_a_forcing
- name: the forced motion's chord error
  file: ode/reachability/linear/flowpipe.py
  code: " + motion_chord_error"
  without: ""
  test: ode/test_linear_terms.py::test_a_forcing
- name: the chord error in the peak of the response to a forcing
  file: ode/reachability/linear/flowpipe.py
  code: " + response.chord_error[forced]"
  without: ""
  test: ode/test_linear_terms.py::test_a_forcing
- name: the state's share of the forced acceleration
  file: ode/reachability/linear/forced.py
  code: "velocity @ matrices.A.T + slopes @ columns.T"
  without: "slopes @ columns.T"
  test: ode/test_linear_terms.py::test_a_forcing
- name: the slope's share of the forced acceleration
  file: ode/reachability/linear/forced.py
  code: "velocity @ matrices.A.T + slopes @ columns.T"
  without: "velocity @ matrices.A.T"
  test: ode/test_linear_terms.py::test_a_forcing
- name: the largest forcing error of earlier cells
  file: ode/reachability/linear/forced.py
  code: "np.maximum.accumulate(self._forcing_errors)"
  without: "self._forcing_errors"
  test: ode/test_linear_terms.py::test_a_bump_that_the_chords_miss
- name: the largest response of earlier cells
  file: ode/reachability/linear/forced.py
  code: "np.maximum.accumulate(peaks)"
  without: "peaks"
  test: ode/test_linear_terms.py::test_a_bump_that_the_chords_miss
- name: the kernel's chord error in a cell's box
  file: ode/reachability/nonlinear/ltv.py
  code: "self._kernel_error + cross_term"
  without: "cross_term"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the product of two chords in a cell's box
  file: ode/reachability/nonlinear/ltv.py
  code: "self._kernel_error + cross_term"
  without: "self._kernel_error"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the whole input in a stiff cell's box
  file: ode/reachability/nonlinear/ltv.py
  code: "matvec(self.step.area, size), chord_error)"
  without: "0 * size, chord_error)"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the remainder's radius
  file: ode/reachability/nonlinear/ltv.py
  code: "matvec(self.step.area, radius) + "
  without: ""
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the kernel's chord error for the remainder's middle
  file: ode/reachability/nonlinear/ltv.py
  code: " + matvec(self.step.chord_error, np.abs(middle))"
  without: ""
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the free motion's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "matvec(self.step.chord_error, sizes[:-1]) + "
  without: ""
  test: ode/test_linear_terms.py::test_an_initial_box_of_the_linearisation
- name: the direct part of a remainder's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "step.peak / 2 + "
  without: ""
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the growth in a remainder's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "_INPUT_GROWTH_SHARE = 0.15"
  without: "_INPUT_GROWTH_SHARE = 0.0"
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the kernel's part of a remainder's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: " + 2 * step.chord_error"
  without: ""
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the chord's own size in the cap of a remainder's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "2 * step.area"
  without: "step.area"
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: earlier cells in the gain's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "history + np.minimum(of_gain, whole)"
  without: "np.minimum(of_gain, whole)"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[disturbance]
- name: the growth in the gain's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "growth / 4 + "
  without: ""
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the drift in the gain's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: " + drift / 2"
  without: ""
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the kernel's part of the gain's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: " + 2 * kernel"
  without: ""
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: earlier cells in a run's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "history + np.minimum(of_run, 2 * whole)"
  without: "np.minimum(of_run, 2 * whole)"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the direct part of a run's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "direct / 2 + "
  without: ""
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the growth in a run's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "_RUN_GROWTH_SHARE = 0.65"
  without: "_RUN_GROWTH_SHARE = 0.0"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the kernel's part of a run's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: " + 2.5 * kernel"
  without: ""
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the chord's own size in the cap of a run's chord error
  file: ode/reachability/nonlinear/ltv.py
  code: "2 * whole"
  without: "whole"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the neighbours of a settled state
  file: ode/reachability/nonlinear/ltv.py
  code: "matvec(coupling, sizes) + inputs"
  without: "inputs"
  test: ode/test_linear_terms.py::test_an_initial_box_of_the_linearisation
- name: the inputs of a settled state
  file: ode/reachability/nonlinear/ltv.py
  code: "matvec(coupling, sizes) + inputs"
  without: "matvec(coupling, sizes)"
  test: ode/test_linear_terms.py::test_a_disturbance_of_the_linearisation
- name: the start of a settled state
  file: ode/reachability/nonlinear/ltv.py
  code: "np.maximum(outer[:-1], rest)"
  without: "rest"
  test: ode/test_linear_terms.py::test_an_initial_box_of_the_linearisation
- name: the chord error of a settled state's neighbours
  file: ode/reachability/nonlinear/ltv.py
  code: "outer[1:]) + chord_error"
  without: "outer[1:])"
  test: ode/test_linear_terms.py::test_an_initial_box_of_the_linearisation
- name: no bound after a box that is not finite
  file: ode/reachability/nonlinear/ltv.py
  code: "np.where(lost[:, None], np.inf, total"
  without: "np.where(lost[:, None], 0.0, total"
  test: ode/test_linear_terms.py::test_nothing_is_known_after_an_unbounded_remainder
- name: a stiff cell's box holds the remainder's middle too
  file: ode/reachability/nonlinear/ltv.py
  code: "self.stiff[:, None] | ~np.isfinite(high - low)"
  without: "~np.isfinite(high - low)"
  test: ode/test_linear_terms.py::test_a_remainder_of_the_linearisation
- name: the spline's chord error in a support
  file: ode/reachability/nonlinear/flowpipe.py
  code: " + reference.chord_error @ sizes"
  without: ""
  test: ode/test_nonlinear_terms.py::test_one_cell[nominal]
- name: the rounding of a nonlinear nominal value
  file: ode/reachability/nonlinear/flowpipe.py
  code: "_ROUNDING = 1e-13"
  without: "_ROUNDING = 0.0"
  test: ode/test_nonlinear_terms.py::test_the_rounding_of_a_nominal_value
- name: no bound after the tube's last closed cell
  file: ode/reachability/nonlinear/flowpipe.py
  code: "radius[tube.closed + 1 :] = np.inf"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_tube_that_has_not_closed_claims_nothing
- name: the check that the tube holds its consequences
  file: ode/reachability/nonlinear/flowpipe.py
  code: "_leading((bottom > low) & (top < high))"
  without: "len(low)"
  test: ode/test_nonlinear_terms.py::test_a_tube_that_has_not_closed_claims_nothing
- name: the defect as an input
  file: ode/reachability/nonlinear/flowpipe.py
  code: "error = defect + "
  without: "error = "
  test: ode/test_nonlinear_terms.py::test_a_wrong_nominal_run
- name: the Jacobian's ramp in a stiff cell
  file: ode/reachability/nonlinear/flowpipe.py
  code: "stiff, ramp / 2,"
  without: "stiff, 0.0,"
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp_in_a_stiff_cell]
- name: the Jacobian times the ramp's integral
  file: ode/reachability/nonlinear/flowpipe.py
  code: "largest @ self._ramp_integral + "
  without: ""
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp_then_integral]
- name: the ramp's integral times the Jacobian
  file: ode/reachability/nonlinear/flowpipe.py
  code: " + self._ramp_integral @ largest"
  without: ""
  test: ode/test_nonlinear_terms.py::test_one_cell[integral_then_ramp]
- name: the ramp's integral times the remainder
  file: ode/reachability/nonlinear/flowpipe.py
  code: "rates = np.maximum(-below, above) + "
  without: "rates = "
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp_of_a_remainder]
- name: the ramp's integral times the defect
  file: ode/reachability/nonlinear/flowpipe.py
  code: " + defect + level"
  without: " + level"
  test: ode/test_nonlinear_terms.py::test_a_wrong_nominal_run
- name: the ramp's integral times the disturbance
  file: ode/reachability/nonlinear/flowpipe.py
  code: " + level * deviation.input_size"
  without: ""
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp_of_a_disturbance]
- name: the change of variable for one state
  file: ode/reachability/nonlinear/flowpipe.py
  code: "own_chord_error + ramp_shift"
  without: "own_chord_error"
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp]
- name: the change of variable for a row
  file: ode/reachability/nonlinear/flowpipe.py
  code: "pushes, chord_error + ramp_shift"
  without: "pushes, chord_error"
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp]
- name: the shift in the tube's chord error
  file: ode/reachability/nonlinear/flowpipe.py
  code: "deviation.chord_error(radius + moved,"
  without: "deviation.chord_error(radius,"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[remainder]
- name: the shift in a settled state's inner band
  file: ode/reachability/nonlinear/flowpipe.py
  code: "radius - moved"
  without: "radius"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[reversal]
- name: the shift in a settled state's outer band
  file: ode/reachability/nonlinear/flowpipe.py
  code: "radius - moved, radius + moved"
  without: "radius - moved, radius"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[follower]
- name: the tube's chord error in its extent
  file: ode/reachability/nonlinear/flowpipe.py
  code: "tube.own_chord_error + level * self._gain_chord_error"
  without: "level * self._gain_chord_error"
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp]
- name: the gain's chord error in the tube's extent
  file: ode/reachability/nonlinear/flowpipe.py
  code: "tube.own_chord_error + level * self._gain_chord_error"
  without: "tube.own_chord_error"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[disturbance]
- name: the tube's chord error along a diagonal
  file: ode/reachability/nonlinear/flowpipe.py
  code: "tube.chord_error + level * run_chord_error"
  without: "level * run_chord_error"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[remainder]
- name: a run's chord error along a diagonal
  file: ode/reachability/nonlinear/flowpipe.py
  code: "tube.chord_error + level * run_chord_error"
  without: "tube.chord_error"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[disturbance]
- name: the gain along a diagonal
  file: ode/reachability/nonlinear/flowpipe.py
  code: "at_points) + level * gain"
  without: "at_points)"
  test: ode/test_nonlinear_terms.py::test_a_long_cell_after_short_ones[disturbance]
- name: a row does not settle with its states
  file: ode/reachability/nonlinear/flowpipe.py
  code: "chord_error[:, mixed] = tube.chord_error @ sizes[:, mixed]"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_two_settled_states_differ_within_a_cell
- name: a row's gain does not settle with its states
  file: ode/reachability/nonlinear/flowpipe.py
  code: "gain[:, mixed], gain_chord_error[:, mixed] ="
  without: "gain[:, mixed], _ ="
  test: ode/test_nonlinear_terms.py::test_two_settled_states_differ_within_a_cell
- name: the tube's shift in a support's centre
  file: ode/reachability/nonlinear/flowpipe.py
  code: "(reference.states + tube.shift) @"
  without: "reference.states @"
  test: ode/test_nonlinear_terms.py::test_one_cell[ramp_of_a_remainder]
- name: the defect between its samples
  file: ode/reachability/nonlinear/nominal.py
  code: "sizes[1:]) + chord.chord_error"
  without: "sizes[1:])"
  test: ode/test_nonlinear_terms.py::test_the_defect_between_its_samples
- name: no bound after the nominal run's end
  file: ode/reachability/nonlinear/nominal.py
  code: "np.where(lost[1:, None], np.inf, self._defect(mean))"
  without: "self._defect(mean)"
  test: ode/test_nonlinear_terms.py::test_nothing_is_known_after_the_nominal_run_has_ended
- name: the inner Bernstein coefficients of the spline
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "(start, start + step * slopes[:-1] / 3, end - step * slopes[1:] / 3, end)"
  without: "(start, end)"
  test: ode/test_nonlinear_terms.py::test_the_ranges_of_a_spline
- name: the inner Bernstein coefficient of its slope
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: " mean - early - late,"
  without: ""
  test: ode/test_nonlinear_terms.py::test_the_ranges_of_a_spline
- name: a chord's error from the range above it
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "np.maximum(high - np.minimum(start, end), np.maximum(start, end) - low)"
  without: "np.maximum(start, end) - low + 0 * high"
  test: ode/test_nonlinear_terms.py::test_the_chord_of_a_function
- name: a chord's error from the range below it
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "np.maximum(high - np.minimum(start, end), np.maximum(start, end) - low)"
  without: "high - np.minimum(start, end) + 0 * low"
  test: ode/test_nonlinear_terms.py::test_the_chord_of_a_function
- name: a chord's error from the slopes
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "steps / 4 * (fastest - slowest)"
  without: "0.0"
  test: ode/test_nonlinear_terms.py::test_the_chord_of_a_function
- name: a chord's error from the curvature
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "steps**2 / 8 * curvature"
  without: "0.0"
  test: ode/test_nonlinear_terms.py::test_the_chord_of_a_function
- name: no smooth bound where a function may be undefined
  file: ode/reachability/nonlinear/interpolation_bounds.py
  code: "np.where(defined, np.fmin(chord_error, smooth), chord_error)"
  without: "np.fmin(chord_error, smooth)"
  test: ode/test_nonlinear_terms.py::test_the_chord_of_a_function
- name: the Jacobian's chord error
  file: ode/reachability/nonlinear/remainder.py
  code: "self._reference.jacobian_chord_error, sizes)"
  without: "self._reference.jacobian_chord_error, 0 * sizes)"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the Hessian's diagonal
  file: ode/reachability/nonlinear/remainder.py
  code: "sizes[:, first] ** 2"
  without: "np.zeros(())"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the Hessian's other triangle
  file: ode/reachability/nonlinear/remainder.py
  code: "(2 * other[0], 2 * other[1])"
  without: "other"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the outermost part of the tube in Taylor's remainder
  file: ode/reachability/nonlinear/remainder.py
  code: "0.7, 1.0])"
  without: "0.7])"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the fit's correction
  file: ode/reachability/nonlinear/remainder.py
  code: "below, above = below + least.sum(axis=2), above + most.sum(axis=2)"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the variables outside a lattice
  file: ode/reachability/nonlinear/remainder.py
  code: "[:, row] * sizes, some"
  without: "[:, row] * 0, some"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the linear part in the bound by values
  file: ode/reachability/nonlinear/remainder.py
  code: "by_value += _product((-most, -least), offset)"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the curve's own range in the bound by values
  file: ode/reachability/nonlinear/remainder.py
  code: "inside[0] - along[1], inside[1] - along[0]"
  without: "inside[0] - along[0], inside[1] - along[1]"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the bound by slopes
  file: ode/reachability/nonlinear/remainder.py
  code: "by_slope += _product((slopes[0] - most, slopes[1] - least), offset)"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the lattice's error from the slopes
  file: ode/reachability/nonlinear/lattice.py
  code: "by_slope += gap / 4 * (most - least)"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the lattice's error from the curvature
  file: ode/reachability/nonlinear/lattice.py
  code: "by_curvature += gap * other / 8 * size_of(curvature, tube)"
  without: "pass"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the lattice's error in time
  file: ode/reachability/nonlinear/lattice.py
  code: "steps**2 / 8 * acceleration"
  without: "0 * acceleration"
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the tube's rate in the lattice's error at a kink in time
  file: ode/reachability/nonlinear/lattice.py
  code: "swing = most - least + "
  without: "swing = "
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: the curve's rate in the lattice's error at a kink in time
  file: ode/reachability/nonlinear/lattice.py
  code: " + self._rate_along[1] - self._rate_along[0]"
  without: ""
  test: ode/test_nonlinear_terms.py::test_a_remainder
- name: a disturbance in a rate
  file: ode/certificate/features.py
  code: " + np.abs(feature.direct) @ enclosure.system.weights"
  without: ""
  test: ode/test_margin_terms.py::test_a_half_space
- name: the chord error of a function of time
  file: ode/certificate/features.py
  code: " + chord.chord_error"
  without: ""
  test: ode/test_margin_terms.py::test_a_half_space
- name: no bound where a function of time is undefined
  file: ode/certificate/features.py
  code: "np.where(defined, support.offset, np.inf)"
  without: "support.offset"
  test: ode/test_margin_terms.py::test_a_half_space
- name: a root is squared only against a positive radius
  file: ode/certificate/features.py
  code: "factor * constant < 0 and "
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: a root is squared only where it is defined
  file: ode/certificate/features.py
  code: " and range_of(square, anywhere)[0] >= 0"
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the offset of a half-space
  file: ode/certificate/half_spaces.py
  code: "support.centre - support.offset"
  without: "support.centre"
  test: ode/test_margin_terms.py::test_a_half_space
- name: the offset's chord error in a half-space
  file: ode/certificate/half_spaces.py
  code: " - support.offset_chord_error"
  without: ""
  test: ode/test_margin_terms.py::test_a_half_space
- name: the gain's chord error in a half-space
  file: ode/certificate/half_spaces.py
  code: " + support.gain_chord_error"
  without: ""
  test: ode/test_margin_terms.py::test_a_half_space
- name: the start of a half-space's cell
  file: ode/certificate/half_spaces.py
  code: "np.minimum(early, late)"
  without: "late"
  test: ode/test_margin_terms.py::test_a_half_space
- name: the end of a half-space's cell
  file: ode/certificate/half_spaces.py
  code: "np.minimum(early, late)"
  without: "early"
  test: ode/test_margin_terms.py::test_a_half_space
- name: strictness where there is no gain
  file: ode/certificate/half_spaces.py
  code: "slack > 0 if strict else slack >= 0"
  without: "slack >= 0"
  test: ode/test_margin_terms.py::test_a_half_space
- name: a rate must hold from the start
  file: ode/certificate/half_spaces.py
  code: "np.minimum.accumulate("
  without: "("
  test: ode/test_margin_terms.py::test_a_half_space
- name: a rate is not used for a strict predicate
  file: ode/certificate/half_spaces.py
  code: "predicate.strict or not"
  without: "not"
  test: ode/test_margin_terms.py::test_a_half_space
- name: a rate is used only from a slack of zero
  file: ode/certificate/half_spaces.py
  code: "self._least_at_start(predicate) == 0"
  without: "True"
  test: ode/test_margin_terms.py::test_a_half_space
- name: the concave part of a curved predicate
  file: ode/certificate/nonlinear_predicates.py
  code: "offsets @ curvature / 2 + "
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the Hessian's uncertainty
  file: ode/certificate/nonlinear_predicates.py
  code: " - uncertainty[:, :, None] * np.eye(count)"
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the convex part is left out
  file: ode/certificate/nonlinear_predicates.py
  code: "np.minimum(values, 0.0)"
  without: "values"
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the point of expansion is in the box
  file: ode/certificate/nonlinear_predicates.py
  code: "np.clip(self._lowest_point(outer), low, high)"
  without: "self._lowest_point(outer)"
  test: ode/test_margin_terms.py::test_a_poor_point_of_expansion_is_sound
- name: the offset's chord error in a polytope
  file: ode/certificate/nonlinear_predicates.py
  code: " + np.where(is_cell, s.offset_chord_error[cells], 0)"
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the gain's chord error in a polytope
  file: ode/certificate/nonlinear_predicates.py
  code: " + np.where(is_cell, s.gain_chord_error[cells], 0)"
  without: ""
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the start of a polytope's cell
  file: ode/certificate/nonlinear_predicates.py
  code: "np.c_[elements // 2,"
  without: "np.c_[(elements + 1) // 2,"
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: the end of a polytope's cell
  file: ode/certificate/nonlinear_predicates.py
  code: "(elements + 1) // 2]"
  without: "elements // 2]"
  test: ode/test_margin_terms.py::test_a_curved_predicate
- name: no margin where the runs are not enclosed
  file: ode/certificate/nonlinear_predicates.py
  code: "holds = known & "
  without: "holds = "
  test: ode/test_margin_terms.py::test_a_bounded_predicate_does_not_hold_after_a_blow_up
- name: the offset that an atom's box does not explain
  file: ode/certificate/lp_duals.py
  code: " - np.maximum(offset - moved, 0.0)"
  without: ""
  test: ode/test_margin_terms.py::test_an_atom
- name: the cells' boxes in an atom's gain
  file: ode/certificate/lp_duals.py
  code: "deviation.discretisation_error, rows"
  without: "0 * deviation.discretisation_error, rows"
  test: ode/test_margin_terms.py::test_an_atom
- name: the offset's chord error in a wide atom
  file: ode/certificate/lp_duals.py
  code: " - _at_points(chord_errors)"
  without: ""
  test: ode/test_margin_terms.py::test_an_atom
- name: a run's chord error in a wide atom
  file: ode/certificate/lp_duals.py
  code: " + _at_points(deviation.gain_chord_errors(rows)[1].T)"
  without: ""
  test: ode/test_margin_terms.py::test_an_atom
- name: no wide atom beside a stiff cell
  file: ode/certificate/lp_duals.py
  code: "chord_errors[:, deviation.stiff] = np.inf"
  without: "pass"
  test: ode/test_margin_terms.py::test_an_atom_bounds_each_run_in_a_stiff_cell
- name: the initial box in an atom's margin
  file: ode/certificate/lp_duals.py
  code: "self.slacks - moved"
  without: "self.slacks"
  test: ode/test_margin_terms.py::test_an_atom
- name: the initial box in a dual certificate
  file: ode/certificate/lp_duals.py
  code: " - np.abs(self.box).sum()\n"
  without: "\n"
  test: ode/test_margin_terms.py::test_a_dual_certificate_and_its_mixtures
- name: the gain's error in a dual certificate
  file: ode/certificate/lp_duals.py
  code: "np.abs(self.gains).sum() + self.gain_error"
  without: "np.abs(self.gains).sum()"
  test: ode/test_margin_terms.py::test_a_dual_certificate_and_its_mixtures
- name: the initial box in a mixture
  file: ode/certificate/lp_duals.py
  code: " - np.abs(mixed_box).sum(axis=1)"
  without: ""
  test: ode/test_margin_terms.py::test_a_dual_certificate_and_its_mixtures
- name: the atom's gain error in a mixture
  file: ode/certificate/lp_duals.py
  code: " + gain_error + factor"
  without: " + factor"
  test: ode/test_margin_terms.py::test_a_dual_certificate_and_its_mixtures
- name: the dual's gain error in a mixture
  file: ode/certificate/lp_duals.py
  code: " + factor * dual.gain_error"
  without: ""
  test: ode/test_margin_terms.py::test_a_dual_certificate_and_its_mixtures
- name: a bound by cases stops at its tube's level
  file: ode/certificate/case_split.py
  code: "min(case.bound, self._target)"
  without: "case.bound"
  test: ode/test_margin_terms.py::test_a_bound_by_cases
- name: a cell needs both of its wide atoms
  file: ode/certificate/case_split.py
  code: "np.minimum(wide[:, :-1], wide[:, 1:])"
  without: "wide[:, :-1]"
  test: ode/test_margin_terms.py::test_a_bound_by_cases
- name: the case in which an atom holds
  file: ode/certificate/case_split.py
  code: "            replace(case, margins=holds),\n"
  without: ""
  test: ode/test_margin_terms.py::test_a_bound_by_cases
- name: the case in which an atom fails
  file: ode/certificate/case_split.py
  code: "        failing = (*case.failing, atom)\n"
  without: "        return [replace(case, margins=holds)]\n"
  test: ode/test_margin_terms.py::test_a_bound_by_cases
- name: a margin counts only up to its tube's level
  file: ode/certificate/levels.py
  code: "min(level, found.value)"
  without: "found.value"
  test: ode/test_margin_terms.py::test_a_margin_counts_only_up_to_the_level_of_its_tube
- name: a combination of strict faces is strict
  file: ode/certificate/separating_planes.py
  code: "any(face.strict for _, face in used)"
  without: "False"
  test: ode/test_margin_terms.py::test_a_combination_of_strict_faces_is_strict
- name: the lower half of an initial box
  file: ode/certificate/initial_set_split.py
  code: "in (below, above)]"
  without: "in (above,)]"
  test: ode/test_margin_terms.py::test_the_pieces_cover_the_initial_box[below]
- name: the upper half of an initial box
  file: ode/certificate/initial_set_split.py
  code: "in (below, above)]"
  without: "in (below,)]"
  test: ode/test_margin_terms.py::test_the_pieces_cover_the_initial_box[above]
- name: the narrow cones of a fan
  file: ode/certificate/polytope.py
  code: "_FLAT_CONE = 1e-9"
  without: "_FLAT_CONE = 0.05"
  test: ode/test_margin_terms.py::test_a_polytope_holds_the_set_of_its_supports
- name: the rounding of a linear gain
  file: ode/reachability/linear/flowpipe.py
  code: "growth + gain_rounding"
  without: "growth"
  test: ode/test_rounding.py::test_the_rounding_of_a_gain
- name: only an exact zero is no gain
  file: ode/reachability/linear/flowpipe.py
  code: "if is_undisturbed(self.system, rows[k]):"
  without: "if True:"
  test: ode/test_rounding.py::test_a_gain_that_only_rounds_to_zero_is_not_zero
- name: the rounding of a forced motion
  file: ode/reachability/linear/flowpipe.py
  code: "self._motion.size *"
  without: "0 *"
  test: ode/test_rounding.py::test_the_rounding_of_a_forced_motion
- name: the rounding of a forcing
  file: ode/reachability/linear/forced.py
  code: " + rounding).T"
  without: ").T"
  test: ode/test_rounding.py::test_the_rounding_of_a_forcing
- name: the rounding of products
  file: ode/reachability/linear/rounding.py
  code: "(_OWN_STEPS + steps / 8) * once"
  without: "0"
  test: ode/test_rounding.py::test_the_rounding_of_many_steps
- name: the rounding of squarings
  file: ode/reachability/linear/rounding.py
  code: "_SQUARINGS * twice"
  without: "0"
  test: ode/test_rounding.py::test_the_rounding_of_an_impulse_response
- name: the rounding of the matrix
  file: ode/reachability/linear/rounding.py
  code: "4 * by_rate"
  without: "0"
  test: ode/test_rounding.py::test_the_rounding_of_a_slow_mode_between_fast_ones
- name: no bound where rounding moves the modes
  file: ode/reachability/linear/rounding.py
  code: "_MAX_SKEW = 5e4"
  without: "_MAX_SKEW = 1e300"
  test: ode/test_rounding.py::test_the_rounding_of_an_impulse_response
- name: the rounding of the defect
  file: ode/reachability/nonlinear/nominal.py
  code: " + rounding_error(miss, curve.points)"
  without: ""
  test: ode/test_rounding.py::test_the_rounding_of_a_defect
- name: the rounding of a deviation's gain
  file: ode/reachability/nonlinear/ltv.py
  code: "self.discretisation_error += self"
  without: "self.discretisation_error += 0 * self"
  test: ode/test_margin_terms.py::test_the_rounding_of_an_atom
- name: the rounding of the tube
  file: ode/reachability/nonlinear/flowpipe.py
  code: " + deviation.rounding(sizes)"
  without: ""
  test: ode/test_rounding.py::test_the_rounding_of_a_deviation
- name: the rounding of an atom's box
  file: ode/certificate/lp_duals.py
  code: "deviation.rounding(spread[:-1])"
  without: "0 * spread[:-1]"
  test: ode/test_rounding.py::test_the_rounding_of_an_atom_s_box
- name: a run's error in its violation, from rounding
  file: ode/falsification/checked_run.py
  code: "np.maximum(_SOLVER_NOISE * moved, error)"
  without: "_SOLVER_NOISE * moved"
  test: ode/test_rounding.py::test_a_solver_s_error_that_grows_makes_no_witness
- name: a box's face is strictly faster
  file: ode/reachability/nonlinear/boxes.py
  code: "_STRICT = 1e-100"
  without: "_STRICT = 0.0"
  test: ode/test_boxes.py::test_a_solution_that_is_not_unique_is_not_left_out
- name: a box's face over its whole way in
  file: ode/reachability/nonlinear/boxes.py
  code: "faces + step * inward,"
  without: "faces,"
  test: ode/test_boxes.py::test_a_face_outruns_the_state_all_through_a_cell
- name: a box's face over its whole way out
  file: ode/reachability/nonlinear/boxes.py
  code: "_moved(faces, step * outward)"
  without: "faces"
  test: ode/test_boxes.py::test_a_face_outruns_the_state_all_through_a_cell
- name: a box's face over the whole cell's time
  file: ode/reachability/nonlinear/boxes.py
  code: "TIME: (start, end)"
  without: "TIME: (start, start)"
  test: ode/test_boxes.py::test_a_face_outruns_the_state_all_through_a_cell
- name: a box's guess is verified
  file: ode/reachability/nonlinear/boxes.py
  code: "(needed <= outward).all"
  without: "(needed == needed).all"
  test: ode/test_boxes.py::test_a_speed_that_no_guess_covers_ends_them_too
- name: a box holds no pole
  file: ode/reachability/nonlinear/boxes.py
  code: "np.where(after, np.nan,"
  without: "np.where(False, np.nan,"
  test: ode/test_boxes.py::test_a_pole_inside_the_box_ends_it
- name: a box's face moves outwards when it is rounded
  file: ode/reachability/nonlinear/boxes.py
  code: " + ROUNDING * (np.abs(faces) + np.abs(distances))"
  without: ""
  test: ode/test_boxes.py::test_rounding_moves_no_face_inwards
- name: a box's speed is rounded outwards
  file: ode/reachability/nonlinear/boxes.py
  code: "on_faces, outward=True"
  without: "on_faces"
  test: ode/test_boxes.py::test_rounding_moves_no_face_inwards
- name: a predicate needs a box that is known
  file: ode/certificate/box_bound.py
  code: "usable & (least"
  without: "(least"
  test: ode/test_boxes.py::test_nothing_holds_where_no_box_is_known
- name: a strict predicate over a box
  file: ode/certificate/box_bound.py
  code: "least > 0 if predicate.strict else "
  without: ""
  test: ode/test_boxes.py::test_a_strict_bound_is_not_met_on_its_edge
- name: an output's direct term
  file: ode/certificate/features.py
  code: "direct + outputs @ system.D"
  without: "direct"
  test: ode/test_feedthrough.py::test_known_answers
- name: an atom's direct term
  file: ode/certificate/lp_duals.py
  code: "[[np.abs(f.direct) @ enclosure.system.weights] for f in features]"
  without: "0"
  test: ode/test_feedthrough.py::test_known_answers
- name: an output with a direct term can jump
  file: ode/system/system.py
  code: "np.abs(self.D).sum(axis=1)"
  without: "()"
  test: ode/test_feedthrough.py::test_no_band_is_taken_to_be_crossed
