# The terms of the driving certificate. Each is derived in a comment beside it.
- name: a line's departure from its chord
  file: driving/geometry/polyline.py
  code: "error = 0.25 * (high"
  without: "error = 0.0 * (high"
  test: driving/test_geometry.py::test_an_enclosure_holds_every_pose_of_its_interval
- name: the turning at the knots of an interval
  file: driving/geometry/polyline.py
  code: "self._turning[last] + np.abs(after) - self._turning[first]"
  without: "np.abs(after)"
  test: driving/test_geometry.py::test_an_enclosure_holds_every_pose_of_its_interval
- name: the turning in an interval's last segment
  file: driving/geometry/polyline.py
  code: "+ np.abs(after) - self._turning"
  without: "- self._turning"
  test: driving/test_geometry.py::test_an_enclosure_holds_every_pose_of_its_interval
- name: the least slope at a cell's end
  file: driving/geometry/polyline.py
  code: "np.minimum(np.minimum.reduceat(slopes, segment)[:-1], at_end)"
  without: "np.minimum.reduceat(slopes, segment)[:-1]"
  test: driving/test_terms.py::test_the_slopes_of_a_cell_include_those_inside_it_and_at_its_end
- name: the greatest slope at a cell's end
  file: driving/geometry/polyline.py
  code: "np.maximum(np.maximum.reduceat(slopes, segment)[:-1], at_end)"
  without: "np.maximum.reduceat(slopes, segment)[:-1]"
  test: driving/test_terms.py::test_the_slopes_of_a_cell_include_those_inside_it_and_at_its_end
- name: the least slope inside a cell
  file: driving/geometry/polyline.py
  code: "np.minimum.reduceat(slopes, segment)[:-1]"
  without: "slopes[segment[:-1]]"
  test: driving/test_terms.py::test_the_slopes_of_a_cell_include_those_inside_it_and_at_its_end
- name: the greatest slope inside a cell
  file: driving/geometry/polyline.py
  code: "np.maximum.reduceat(slopes, segment)[:-1]"
  without: "slopes[segment[:-1]]"
  test: driving/test_terms.py::test_the_slopes_of_a_cell_include_those_inside_it_and_at_its_end
- name: the depth inside a zonotope
  file: driving/geometry/zonotope.py
  code: "(beyond > -np.inf), beyond, distance)"
  without: "(beyond > -np.inf), 0.0, distance)"
  test: driving/test_geometry.py::test_signed_distance_agrees_with_shapely
- name: a flat zonotope has no inside
  file: driving/geometry/zonotope.py
  code: "beyond < -_FLAT"
  without: "beyond <= 0"
  test: driving/test_geometry.py::test_a_point_in_line_with_a_flat_zonotope_is_outside_it
- name: the radius in the test for meeting the axis
  file: driving/geometry/zonotope.py
  code: "np.ones(generators.shape[1]) + radii"
  without: "np.ones(generators.shape[1])"
  test: driving/test_geometry.py::test_the_span_on_the_axis_ends_at_the_radius
- name: the arcs round the vertices
  file: driving/geometry/zonotope.py
  code: "[on_arcs, on_edges]"
  without: "[on_edges]"
  test: driving/test_geometry.py::test_the_span_on_the_axis_ends_at_the_radius
- name: the edges pushed out by the radius
  file: driving/geometry/zonotope.py
  code: "starts - 1j * radii * directions"
  without: "starts"
  test: driving/test_geometry.py::test_the_span_on_the_axis_ends_at_the_radius
- name: the top vertex
  file: driving/geometry/zonotope.py
  code: "np.concatenate([starts, -starts[:, :1]], axis=1)"
  without: "starts"
  test: driving/test_geometry.py::test_the_span_on_the_axis_ends_at_the_radius
- name: the speed disturbance in a measured speed
  file: driving/problem.py
  code: "hidden = level * self.weights.speed"
  without: "hidden = 0.0"
  test: driving/test_terms.py::test_the_speed_error_is_any_that_explains_both_measurements
- name: the speed disturbance in the first measurement
  file: driving/problem.py
  code: "drifted = hidden + level"
  without: "drifted = level"
  test: driving/test_terms.py::test_the_speed_error_is_any_that_explains_both_measurements
- name: the acceleration since the first measurement
  file: driving/problem.py
  code: " + level * self.weights.acceleration * self.first_speed.age"
  without: ""
  test: driving/test_terms.py::test_the_speed_error_is_any_that_explains_both_measurements
- name: measurements that disagree
  file: driving/problem.py
  code: "if low <= high else"
  without: "if True else"
  test: driving/test_terms.py::test_the_speed_error_is_any_that_explains_both_measurements
- name: a steering error moves the ego sideways
  file: driving/problem.py
  code: "self.weights.steering or self.state.lateral"
  without: "self.state.lateral"
  test: driving/test_terms.py::test_a_margin_under_steering_is_just_under_its_closed_form
- name: a lateral error at the start
  file: driving/problem.py
  code: " or self.state.lateral or"
  without: " or"
  test: driving/test_terms.py::test_an_error_at_the_start_counts_without_any_steering_error
- name: a heading error at the start
  file: driving/problem.py
  code: " or self.state.heading_error"
  without: ""
  test: driving/test_terms.py::test_an_error_at_the_start_counts_without_any_steering_error
- name: lateral errors depend on the level
  file: driving/problem.py
  code: "self.has_lateral_error or self.speed_is_hidden"
  without: "self.speed_is_hidden"
  test: driving/test_terms.py::test_a_margin_under_steering_is_just_under_its_closed_form
- name: a hidden speed depends on the level
  file: driving/problem.py
  code: " or self.speed_is_hidden or"
  without: " or"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: side slip depends on the level
  file: driving/problem.py
  code: " or self.model.side_slip is not None"
  without: ""
  test: driving/test_terms.py::test_side_slip_counts_as_far_as_the_disturbed_ego_gets
- name: the padding of the body
  file: driving/problem.py
  code: "padded_body(ego) if self.padded else ego.footprint"
  without: "ego.footprint"
  test: driving/test_stopping.py::test_padding_counts_for_the_formula_and_not_for_contact
- name: the plan's departure from its chord within a cell
  file: driving/signals.py
  code: "between_points=-nominal.error"
  without: "between_points=0.0"
  test: driving/test_terms.py::test_a_stop_within_a_cell_is_not_cut_short
- name: the uncertainty below a signal's range
  file: driving/signals.py
  code: "return low - error, high + error"
  without: "return low, high + error"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the uncertainty above a signal's range
  file: driving/signals.py
  code: "return low - error, high + error"
  without: "return low - error, high"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the uncertainty in an affine bound
  file: driving/signals.py
  code: "bound.at_points - error"
  without: "bound.at_points"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the formula's clock at a cell's start
  file: driving/signals.py
  code: "reach.problem.elapsed + reach.times[:-1]"
  without: "reach.times[:-1]"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the formula's clock at a cell's end
  file: driving/signals.py
  code: "reach.problem.elapsed + reach.times[1:]"
  without: "reach.times[1:]"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the formula's clock in an affine bound
  file: driving/signals.py
  code: "(reach.problem.elapsed + reach.times))"
  without: "reach.times)"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the origin in the range of progress
  file: driving/signals.py
  code: "reach.problem.origin + low, reach.problem.origin + high"
  without: "low, high"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the origin in the affine bound of progress
  file: driving/signals.py
  code: "(reach.problem.origin + np.append"
  without: "(np.append"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the hidden speed in the affine bound of progress
  file: driving/signals.py
  code: "- reach.spread * t"
  without: "- 0 * t"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the gain in the affine bound of progress
  file: driving/signals.py
  code: "gain=reach.gain(t)"
  without: "gain=0.0"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the tracking errors in the affine bound of progress
  file: driving/signals.py
  code: "-(errors.behind if sign > 0 else errors.ahead) "
  without: ""
  test: driving/test_terms.py::test_progress_that_the_wheels_did_not_roll_is_within_the_reach
- name: the lag in the affine bound of progress
  file: driving/signals.py
  code: " - reach.lag[int(sign < 0)]"
  without: ""
  test: driving/test_terms.py::test_any_speed_limit_in_the_range_is_within_the_reach
- name: the gain in the affine bound of speed
  file: driving/signals.py
  code: "gain=reach.speed_gain(reach.times)"
  without: "gain=0.0"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: a hidden speed makes the speed's bound depend on the level
  file: driving/signals.py
  code: "lambda problem: problem.speed_is_hidden"
  without: "lambda problem: False"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the gain in the least speed
  file: driving/models/reachable_set.py
  code: "low - extra, high + extra"
  without: "low, high + extra"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the gain in the greatest speed
  file: driving/models/reachable_set.py
  code: "low - extra, high + extra"
  without: "low - extra, high"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the last instant is judged
  file: driving/models/reachable_set.py
  code: "t > self.problem.judged_for"
  without: "t >= self.problem.judged_for"
  test: driving/test_terms.py::test_the_ego_is_judged_up_to_the_last_instant
- name: the ends that side slip swings out
  file: driving/models/reachable_set.py
  code: "errors.right - swung, errors.left + swung"
  without: "errors.right, errors.left"
  test: driving/test_terms.py::test_side_slip_turns_the_body_about_its_centre
- name: side slip in the heading
  file: driving/models/reachable_set.py
  code: "errors.heading + slip"
  without: "errors.heading"
  test: driving/test_terms.py::test_side_slip_turns_the_body_about_its_centre
- name: the tracking errors in the slack
  file: driving/models/reachable_set.py
  code: "np.array([errors.behind, errors.ahead]) + self.lag"
  without: "self.lag"
  test: driving/test_terms.py::test_progress_that_the_wheels_did_not_roll_is_within_the_reach
- name: the lag in the slack
  file: driving/models/reachable_set.py
  code: " + self.lag + self.spread"
  without: " + self.spread"
  test: driving/test_terms.py::test_any_speed_limit_in_the_range_is_within_the_reach
- name: the hidden speed in the slack
  file: driving/models/reachable_set.py
  code: " + self.spread * self.times[1:]"
  without: ""
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the gain in the deviation
  file: driving/models/reachable_set.py
  code: " + self.level * self.gain(self.times[1:])"
  without: ""
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the slack ahead on the way to a box
  file: driving/models/reachable_set.py
  code: "low - ahead[cell]"
  without: "low"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the slack behind on the way to a box
  file: driving/models/reachable_set.py
  code: "-high - behind[cell]"
  without: "-high"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the gain at a box's end
  file: driving/models/reachable_set.py
  code: "self.gain(end))"
  without: "self.gain(start))"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the chord's error in the least value
  file: driving/models/reachable_set.py
  code: "np.minimum(start, end) - error"
  without: "np.minimum(start, end)"
  test: driving/test_terms.py::test_the_nominals_bend_within_a_cell_is_in_the_range_of_progress
- name: the chord's error in the greatest value
  file: driving/models/reachable_set.py
  code: "np.maximum(start, end) + error"
  without: "np.maximum(start, end)"
  test: driving/test_terms.py::test_the_nominals_bend_within_a_cell_is_in_the_range_of_progress
- name: the speed disturbance in the speed
  file: driving/models/single_track/linearisation.py
  code: "self.direct + self.growth * t)"
  without: "self.growth * t)"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the acceleration in the speed
  file: driving/models/single_track/linearisation.py
  code: "self.direct + self.growth * t)"
  without: "self.direct + 0 * t)"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the speed disturbance in the distance
  file: driving/models/single_track/linearisation.py
  code: "(self.direct + 0.5"
  without: "(0.5"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the acceleration in the distance
  file: driving/models/single_track/linearisation.py
  code: " + 0.5 * self.growth * t"
  without: ""
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: no feedback on speed
  file: driving/models/single_track/linearisation.py
  code: "if (A @ A).any():"
  without: "if False:"
  test: driving/test_linearisation.py::test_a_model_that_the_bounds_do_not_cover_is_refused
- name: a critically damped tracker
  file: driving/models/single_track/linearisation.py
  code: "if not departure < _ROUND_OFF:"
  without: "if False:"
  test: driving/test_linearisation.py::test_a_model_that_the_bounds_do_not_cover_is_refused
- name: the lead on the timetable
  file: driving/models/single_track/reach.py
  code: "lead, drift = self._lead, self._drift"
  without: "lead, drift = 0.0, self._drift"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the speed error in the nominal
  file: driving/models/single_track/reach.py
  code: "lead, drift = self._lead, self._drift"
  without: "lead, drift = self._lead, 0.0"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the speed error in the least speed
  file: driving/models/single_track/reach.py
  code: "low + (self._drift - self.spread)"
  without: "low + self._drift"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the speed error in the greatest speed
  file: driving/models/single_track/reach.py
  code: "high + (self._drift + self.spread)"
  without: "high + self._drift"
  test: driving/test_terms.py::test_the_furthest_runs_on_a_plan_are_within_the_reach
- name: the speed under the lower limit
  file: driving/models/single_track/reach.py
  code: "low = slope_range(self._slow, times)[0]"
  without: "pass"
  test: driving/test_terms.py::test_any_speed_limit_in_the_range_is_within_the_reach
- name: the lag under the lower limit
  file: driving/models/single_track/reach.py
  code: "lead[1:] - lead[0]"
  without: "0 * lead[1:]"
  test: driving/test_terms.py::test_any_speed_limit_in_the_range_is_within_the_reach
- name: the gain beyond the table
  file: driving/models/single_track/tracker_bounds.py
  code: " + _TAIL * np.abs(rows).sum(axis=1)[:, None]"
  without: ""
  test: driving/test_tracker_terms.py::test_the_gain_beyond_the_table_is_the_whole_integral
- name: the free response between distance cells
  file: driving/models/single_track/tracker_bounds.py
  code: "envelope[:-1] *= _STEP**2 / 8"
  without: "envelope[:-1] = 0.0"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the free response beyond the table
  file: driving/models/single_track/tracker_bounds.py
  code: "envelope[:-1] *= _STEP**2 / 8"
  without: "envelope *= _STEP**2 / 8"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the free response at a cell's far end
  file: driving/models/single_track/tracker_bounds.py
  code: "np.maximum(free[:-1], free[1:], out"
  without: "np.maximum(free[:-1], free[:-1], out"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the gear in the heading error
  file: driving/models/single_track/tracker_bounds.py
  code: "travel * start.heading_error"
  without: "start.heading_error"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the response to the sine's remainder
  file: driving/models/single_track/tracker_bounds.py
  code: "(forcing.sine_error, forcing.curvature / bandwidth)"
  without: "(0.0, forcing.curvature / bandwidth)"
  test: driving/test_tracker_terms.py::test_the_forced_response_is_the_integral_of_the_impulse_response
- name: the response to the steering error
  file: driving/models/single_track/tracker_bounds.py
  code: "(forcing.sine_error, forcing.curvature / bandwidth)"
  without: "(forcing.sine_error, 0.0)"
  test: driving/test_tracker_terms.py::test_the_forced_response_is_the_integral_of_the_impulse_response
- name: the sine's remainder beside a brief turn
  file: driving/models/single_track/tracker_bounds.py
  code: "(forcing.sine_error, forcing.usual_curvature / bandwidth)"
  without: "(0.0, forcing.usual_curvature / bandwidth)"
  test: driving/test_tracker_terms.py::test_a_brief_turn_adds_its_peak_to_the_usual_response
- name: the usual steering error beside a brief turn
  file: driving/models/single_track/tracker_bounds.py
  code: "(forcing.sine_error, forcing.usual_curvature / bandwidth)"
  without: "(forcing.sine_error, 0.0)"
  test: driving/test_tracker_terms.py::test_a_brief_turn_adds_its_peak_to_the_usual_response
- name: the peak at a brief turn
  file: driving/models/single_track/tracker_bounds.py
  code: "np.maximum(np.abs(constant), np.abs(slope) * np.exp(-level_at))"
  without: "np.abs(slope) * np.exp(-level_at)"
  test: driving/test_tracker_terms.py::test_a_brief_turn_adds_its_peak_to_the_usual_response
- name: the peak after a brief turn
  file: driving/models/single_track/tracker_bounds.py
  code: "np.maximum(np.abs(constant), np.abs(slope) * np.exp(-level_at))"
  without: "np.abs(constant)"
  test: driving/test_tracker_terms.py::test_a_brief_turn_adds_its_peak_to_the_usual_response
- name: the gain at a cell's end
  file: driving/models/single_track/tracker_bounds.py
  code: "[gains[1:], for_ever]"
  without: "[gains[:-1], for_ever]"
  test: driving/test_tracker_terms.py::test_the_forced_response_is_the_integral_of_the_impulse_response
- name: the least distance of a cell
  file: driving/models/single_track/tracker_bounds.py
  code: "least[first:stop] - least[first]"
  without: "most[first:stop] - most[first]"
  test: driving/test_tracker_terms.py::test_any_speed_in_the_range_is_within_the_bounds
- name: the energy's growth in either direction
  file: driving/models/single_track/tracker_bounds.py
  code: "energy + growth * furthest[:, None]"
  without: "energy + 0 * furthest[:, None]"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the energy's growth up to the next phase
  file: driving/models/single_track/tracker_bounds.py
  code: "min(energy + growth * furthest[-1], in_box)"
  without: "min(energy, in_box)"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the lateral error that enters the next phase
  file: driving/models/single_track/tracker_bounds.py
  code: "(bandwidth * last[LATERAL]) ** 2 + last"
  without: "last"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the heading error that enters the next phase
  file: driving/models/single_track/tracker_bounds.py
  code: " + last[HEADING] ** 2"
  without: ""
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the arc of a heading error over its chord
  file: driving/models/single_track/tracker_bounds.py
  code: "2 * np.arcsin(np.minimum(size / 2, 1.0))"
  without: "np.asarray(size)"
  test: driving/test_tracker_terms.py::test_every_state_of_an_energy_is_within_the_bounds_from_it
- name: the slope of the response from an energy
  file: driving/models/single_track/tracker_bounds.py
  code: " + watched.slopes.T[:, None] * _DISTANCES"
  without: " + 0 * _DISTANCES"
  test: driving/test_tracker_terms.py::test_every_state_of_an_energy_is_within_the_bounds_from_it
- name: the overhang of the front
  file: driving/models/single_track/tracker_bounds.py
  code: "[1 / bandwidth, half_length]"
  without: "[1 / bandwidth, 0.0]"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the overhang of the rear
  file: driving/models/single_track/tracker_bounds.py
  code: "[1 / bandwidth, -half_length]"
  without: "[1 / bandwidth, 0.0]"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the tracker's correction
  file: driving/models/single_track/tracker_bounds.py
  code: "-wheelbase * bandwidth * matrix[1]"
  without: "0 * matrix[1]"
  test: driving/test_tracker_terms.py::test_the_free_response_is_within_its_table
- name: the check of the assumed limits
  file: driving/models/single_track/lateral_bounds.py
  code: "if (needed < limits).all():"
  without: "if True:"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the distance driven backwards
  file: driving/models/single_track/lateral_bounds.py
  code: "np.maximum(fastest, -slowest)"
  without: "np.maximum(fastest, 0)"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the remainder of the sine
  file: driving/models/single_track/lateral_bounds.py
  code: "limits.heading**3 / 6"
  without: "0.0"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the steering's stop
  file: driving/models/single_track/lateral_bounds.py
  code: "math.atan(commands.max()) + steering >= STEERING_LIMIT or "
  without: ""
  test: driving/test_tracker_terms.py::test_nothing_is_assumed_beyond_the_models_limits
- name: the largest heading error
  file: driving/models/single_track/lateral_bounds.py
  code: " or limits.heading > _MAX_HEADING"
  without: ""
  test: driving/test_tracker_terms.py::test_nothing_is_assumed_beyond_the_models_limits
- name: the room to a turn's centre
  file: driving/models/single_track/lateral_bounds.py
  code: "> MIN_TURN_ROOM:"
  without: "> 0:"
  test: driving/test_tracker_terms.py::test_nothing_is_assumed_beyond_the_models_limits
- name: the turn in the steering command
  file: driving/models/single_track/lateral_bounds.py
  code: "wheelbase * curvatures / (1 - curvatures * limits.lateral) +"
  without: "0 * curvatures +"
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the tighter turn inside the path
  file: driving/models/single_track/lateral_bounds.py
  code: " / (1 - curvatures * limits.lateral)"
  without: ""
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the feedback in the steering command
  file: driving/models/single_track/lateral_bounds.py
  code: ") + limits.feedback"
  without: ")"
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the slope of the tangent
  file: driving/models/single_track/lateral_bounds.py
  code: "(1 + command**2)"
  without: "(1 + 0 * command)"
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the bend of the tangent
  file: driving/models/single_track/lateral_bounds.py
  code: "(1 - command * tangent)"
  without: "1"
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the longer way outside a turn
  file: driving/models/single_track/lateral_bounds.py
  code: "(1 + curvatures * limits.lateral) / math"
  without: "1 / math"
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the longer way askew
  file: driving/models/single_track/lateral_bounds.py
  code: " / math.cos(limits.heading)"
  without: ""
  test: driving/test_tracker_terms.py::test_the_forcing_covers_the_steering_at_the_assumed_limits
- name: the usual forcing on a short path
  file: driving/models/single_track/lateral_bounds.py
  code: "else added_curvature(limits.feedback)"
  without: "else 0.0"
  test: driving/test_tracker_terms.py::test_on_a_short_turn_the_usual_forcing_is_no_less_than_a_straights
- name: the path visited backwards, inside a turn
  file: driving/models/single_track/lateral_bounds.py
  code: "driven.backwards[1:] / room"
  without: "driven.backwards[1:]"
  test: driving/test_tracker_terms.py::test_the_visited_path_holds_runs_at_the_lateral_limit
- name: the path visited onwards, inside a turn
  file: driving/models/single_track/lateral_bounds.py
  code: "driven.most[1:] / room"
  without: "driven.most[1:]"
  test: driving/test_tracker_terms.py::test_the_visited_path_holds_runs_at_the_lateral_limit
- name: the path that is passed again
  file: driving/models/single_track/lateral_bounds.py
  code: "again = 2 * sharpest * back"
  without: "again = 0.0"
  test: driving/test_tracker_terms.py::test_a_short_turn_counts_each_time_that_it_is_passed
- name: the progress gained in a turn
  file: driving/models/single_track/lateral_bounds.py
  code: "driven.most[1:] + gained"
  without: "driven.most[1:]"
  test: driving/test_tracker_terms.py::test_the_visited_path_holds_runs_at_the_lateral_limit
- name: the sharpest turn visited
  file: driving/models/single_track/lateral_bounds.py
  code: "if reached <= sharpest:"
  without: "if True:"
  test: driving/test_tracker_terms.py::test_the_visited_path_holds_runs_at_the_lateral_limit
- name: rolling back ends a one-way phase
  file: driving/models/single_track/lateral_bounds.py
  code: "return ~backwards"
  without: "return np.ones_like(backwards)"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: a cusp ends a one-way phase
  file: driving/models/single_track/lateral_bounds.py
  code: "return before_cusp & ~np"
  without: "return ~np"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: a cusp behind, once the ego has rolled back
  file: driving/models/single_track/lateral_bounds.py
  code: " & ~np.logical_or.accumulate(backwards)"
  without: " & ~backwards"
  test: driving/test_tracker_terms.py::test_an_ego_that_has_rolled_back_past_a_cusp_may_pass_it_again
- name: progress lost in a turn
  file: driving/models/single_track/lateral_bounds.py
  code: "offsets = curvature_term + heading_term,"
  without: "offsets = heading_term,"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: progress gained in a turn
  file: driving/models/single_track/lateral_bounds.py
  code: ", curvature_term + rolling_back"
  without: ", rolling_back"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: progress lost askew
  file: driving/models/single_track/lateral_bounds.py
  code: "curvature_term + heading_term,"
  without: "curvature_term,"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: progress gained while rolling back askew
  file: driving/models/single_track/lateral_bounds.py
  code: "curvature_term + rolling_back"
  without: "curvature_term"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the largest lateral error so far
  file: driving/models/single_track/lateral_bounds.py
  code: "np.maximum.accumulate(sizes[:, LATERAL])"
  without: "sizes[:, LATERAL]"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the first lateral error in the energy spent
  file: driving/models/single_track/lateral_bounds.py
  code: "(bandwidth * start.lateral) ** 2 + start"
  without: "start"
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the first heading error in the energy spent
  file: driving/models/single_track/lateral_bounds.py
  code: " + start.heading_error**2"
  without: ""
  test: driving/test_tracker_terms.py::test_a_run_of_the_nonlinear_model_is_within_the_bounds
- name: the steering error in the energy spent
  file: driving/models/single_track/lateral_bounds.py
  code: " + (curvature / (2 * bandwidth)) ** 2 * driven[1:]"
  without: ""
  test: driving/test_tracker_terms.py::test_the_heading_term_covers_the_energy_spent_at_the_largest_heading_error
- name: the ratio of 1 - cos p to p sin p
  file: driving/models/single_track/lateral_bounds.py
  code: "(math.tan(largest / 2) / largest)"
  without: "0.5"
  test: driving/test_tracker_terms.py::test_the_heading_term_covers_the_energy_spent_at_the_largest_heading_error
- name: the drift while a heading error is held
  file: driving/models/single_track/lateral_bounds.py
  code: "        if drift:\n            low"
  without: "        if False:\n            low"
  test: driving/test_tracker_terms.py::test_a_held_heading_error_is_within_the_bounds
- name: the gear in the drift
  file: driving/models/single_track/lateral_bounds.py
  code: "float(model.path.gear_at(start.progress)) * held"
  without: "held"
  test: driving/test_tracker_terms.py::test_a_held_heading_error_is_within_the_bounds
- name: the tracker takes over late
  file: driving/models/single_track/lateral_bounds.py
  code: "np.maximum(driven.least - held, 0.0)"
  without: "driven.least"
  test: driving/test_tracker_terms.py::test_a_held_heading_error_is_within_the_bounds
- name: the drift in the energy spent
  file: driving/models/single_track/lateral_bounds.py
  code: "_heading_term(model, furthest,"
  without: "_heading_term(model, start,"
  test: driving/test_tracker_terms.py::test_a_held_heading_error_is_within_the_bounds
- name: progress lost while a heading error is held
  file: driving/models/single_track/lateral_bounds.py
  code: "heading_term += (1 - math.cos(start.heading_error))"
  without: "heading_term += 0"
  test: driving/test_tracker_terms.py::test_a_held_heading_error_is_within_the_bounds
- name: the gain while braking
  file: driving/models/stopping/reach.py
  code: " + self._final_gain * self._braked(t)"
  without: ""
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the speed's gain in the cell where braking starts
  file: driving/models/stopping/reach.py
  code: "np.where(ahead > self._end, self._end, t)"
  without: "np.minimum(t, self._end)"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the parabola's departure from its chord
  file: driving/models/stopping/reach.py
  code: "error + bending"
  without: "error"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the plan's changes of speed within a cell
  file: driving/models/stopping/reach.py
  code: "error + bending"
  without: "bending"
  test: driving/test_terms.py::test_a_burst_of_planned_speed_within_a_cell_is_in_the_nominals_error
- name: the speed lost by a cell's end
  file: driving/models/stopping/reach.py
  code: "[0] - lost[1:]"
  without: "[0] - lost[:-1]"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the speed kept at a cell's start
  file: driving/models/stopping/reach.py
  code: "[1] - lost[:-1]"
  without: "[1] - lost[1:]"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the slower run's speed
  file: driving/models/stopping/reach.py
  code: "slope_range(self._slow, self.times)"
  without: "slope_range(self._fast, self.times)"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the slower run's lag
  file: driving/models/stopping/reach.py
  code: "np.array([behind, 0 * behind])"
  without: "np.array([0 * behind, 0 * behind])"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the direction of the lag
  file: driving/models/stopping/reach.py
  code: "pair if self._direction > 0 else pair[::-1]"
  without: "pair"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the tracking errors in the least deviation
  file: driving/models/stopping/reach.py
  code: " - self._rear_slack\n"
  without: "\n"
  test: driving/test_terms.py::test_progress_that_the_wheels_did_not_roll_is_within_the_reach
- name: the tracking errors in a box's room
  file: driving/models/stopping/reach.py
  code: " + self._rear_slack[cell]"
  without: ""
  test: driving/test_terms.py::test_progress_that_the_wheels_did_not_roll_is_within_the_reach
- name: the nominal's distance by a box's end
  file: driving/models/stopping/reach.py
  code: "- self._fast(end)"
  without: "- self._fast(start)"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the braking by a box's start
  file: driving/models/stopping/reach.py
  code: "self._braked(start) ** 2"
  without: "self._braked(end) ** 2"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the slow run's distance counts only once braking
  file: driving/models/stopping/reach.py
  code: "np.where(start >= self._end,"
  without: "np.where(True,"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the disturbance delays the stop
  file: driving/models/stopping/reach.py
  code: "np.array(self._final_gain))"
  without: "np.array(0.0))"
  test: driving/test_terms.py::test_the_furthest_runs_to_a_stop_are_within_the_reach
- name: the disturbance in the distance held
  file: driving/models/stopping/reach.py
  code: " + self.level * self.gain(end))"
  without: ")"
  test: driving/test_terms.py::test_a_heading_error_is_held_for_as_far_as_the_disturbed_ego_gets
- name: the factor of a signal's gain
  file: driving/certificate/predicates.py
  code: "abs(factor) * bound.gain"
  without: "bound.gain"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a signal's range within a cell
  file: driving/certificate/predicates.py
  code: "at_points[1:]]) + in_cells"
  without: "at_points[1:]])"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the start of a cell
  file: driving/certificate/predicates.py
  code: "gains).min(axis=0)"
  without: "gains)[1]"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the end of a cell
  file: driving/certificate/predicates.py
  code: "gains).min(axis=0)"
  without: "gains)[0]"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a strict affine predicate
  file: driving/certificate/predicates.py
  code: "slack > 0 if self.predicate.strict else slack >= 0"
  without: "slack >= 0"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: any other strict predicate
  file: driving/certificate/predicates.py
  code: "least > 0 if predicate.strict else least >= 0"
  without: "least >= 0"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a headway depends on the level
  file: driving/certificate/predicates.py
  code: " or bool(self.rest_names - {\"t\"})"
  without: ""
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a gap's slack depends on the level
  file: driving/certificate/predicates.py
  code: "varies = problem.slack_depends_on_level or "
  without: "varies = "
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: any other predicate depends on the level
  file: driving/certificate/predicates.py
  code: "return bool(self.names - {\"t\"})"
  without: "return False"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the worst threshold of a cell
  file: driving/certificate/predicates.py
  code: "evaluate_interval(self.rest, box)[0]"
  without: "evaluate_interval(self.rest, box)[1]"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the factor of a gap
  file: driving/certificate/predicates.py
  code: " / self.factor"
  without: ""
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a gap that is bounded from above
  file: driving/certificate/predicates.py
  code: "if 0 < factor < np.inf and"
  without: "if factor and"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a gap that appears twice
  file: driving/certificate/predicates.py
  code: " and not any(name in names(term) for term in terms)"
  without: ""
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a trial certifies no more than its level
  file: driving/certificate/search.py
  code: "search.narrow(min(level, margin)"
  without: "search.narrow(margin"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: a trial certifies no more than its margin
  file: driving/certificate/search.py
  code: "search.narrow(min(level, margin)"
  without: "search.narrow(level"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: reachable sets that are not nested
  file: driving/certificate/search.py
  code: "if nested or margin >= level else"
  without: "if True else"
  test: driving/test_terms.py::test_a_smaller_margin_is_not_certified_by_a_level_with_another_speed_error
- name: a level with no lateral bound
  file: driving/certificate/search.py
  code: "np.full(len(query.times) - 1, -np.inf)"
  without: "np.full(len(query.times) - 1, np.inf)"
  test: driving/test_terms.py::test_a_level_with_no_lateral_bound_is_not_certified
- name: the ego is at rest by a cell's start
  file: driving/certificate/search.py
  code: "rest_level(query.times[:-1])"
  without: "rest_level(query.times[1:])"
  test: driving/test_terms.py::test_the_ego_is_judged_up_to_the_last_instant
- name: an estimate certifies nothing
  file: driving/certificate/search.py
  code: "e.upper_estimates if optimistic else e.bounds"
  without: "e.upper_estimates"
  test: driving/test_terms.py::test_a_margin_on_two_cells_is_just_under_its_closed_form
- name: the path's bend in the test for a near piece
  file: driving/certificate/collision/broad_phase.py
  code: "outside - pieces.error[:, None]"
  without: "outside"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: the path's bend in a stretch's length
  file: driving/certificate/collision/broad_phase.py
  code: "(radii[circle] + pieces.error[piece])"
  without: "radii[circle]"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: a piece that ends where it starts
  file: driving/certificate/collision/broad_phase.py
  code: "chords[np.abs(chords) < _SHORTEST] = _SHORTEST"
  without: "pass"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: the path out to the furthest circle
  file: driving/certificate/collision/broad_phase.py
  code: "float(away.max(initial=0.0)) + path.length"
  without: "path.length"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: the path out to a circle's far side
  file: driving/certificate/collision/broad_phase.py
  code: "path.line.values[1]) + radii"
  without: "path.line.values[1])"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: the path beyond an end that points back
  file: driving/certificate/collision/broad_phase.py
  code: " + path.length + 1.0"
  without: " + 1.0"
  test: driving/test_collision_terms.py::test_the_stretches_cover_the_path_in_each_circle
- name: the ego's radius
  file: driving/certificate/collision/relative_motion.py
  code: " + ego.radius"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the other's radius
  file: driving/certificate/collision/relative_motion.py
  code: "scale * traffic.radius +"
  without: "0 * traffic.radius +"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the uncertain position
  file: driving/certificate/collision/relative_motion.py
  code: "            uncertainty.position\n"
  without: "            0.0\n"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the uncertain heading
  file: driving/certificate/collision/relative_motion.py
  code: "            + yaw_error\n"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the uncertain prediction
  file: driving/certificate/collision/relative_motion.py
  code: "            + uncertainty.prediction\n"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the prediction's drift
  file: driving/certificate/collision/relative_motion.py
  code: "            + uncertainty.prediction_drift * look_ahead\n"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: a vehicle that exists for an instant
  file: driving/certificate/collision/relative_motion.py
  code: "exists = start <= end"
  without: "exists = start < end"
  test: driving/test_collision_terms.py::test_a_vehicle_that_exists_for_an_instant_counts
- name: a box with no length
  file: driving/certificate/collision/relative_motion.py
  code: "(deviations[0] - ROUND_OFF), most + (deviations[1] + ROUND_OFF)"
  without: "deviations[0], most + deviations[1]"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: a chord with no direction
  file: driving/certificate/collision/relative_motion.py
  code: "slope[np.abs(slope) < _MIN_ARC_RATE] = _MIN_ARC_RATE"
  without: "pass"
  test: driving/test_collision_terms.py::test_a_turn_on_the_spot_keeps_a_frame
- name: the error of the replaced chord
  file: driving/certificate/collision/relative_motion.py
  code: " + 2 * _MIN_ARC_RATE * (high - low)"
  without: ""
  test: driving/test_collision_terms.py::test_a_path_that_comes_back_to_its_start_keeps_a_frame
- name: the path's bend in a box
  file: driving/certificate/collision/relative_motion.py
  code: "path_error=path.error + 2"
  without: "path_error=2"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the ego's turn in a box
  file: driving/certificate/collision/relative_motion.py
  code: "yaw_error=np.minimum(yaw_error, 2.0)"
  without: "yaw_error=0 * yaw_error"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the other's bend in a box
  file: driving/certificate/collision/relative_motion.py
  code: "other_error=other.error + "
  without: "other_error="
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the other's turn in a box
  file: driving/certificate/collision/relative_motion.py
  code: " + np.minimum(other_yaw_error, 2.0) * other_size"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the nominal's bend in a box
  file: driving/certificate/collision/relative_motion.py
  code: " + nominal.error,"
  without: ","
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the sweep of a box
  file: driving/certificate/collision/relative_motion.py
  code: "sweep=(last - first) / 2"
  without: "sweep=0 * first"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the corner that a heading error brings forward
  file: driving/certificate/collision/branch_and_bound.py
  code: "width * tracking.heading"
  without: "0 * tracking.heading"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the width of the lateral errors
  file: driving/certificate/collision/branch_and_bound.py
  code: "width + (left - right) / 2"
  without: "width + 0 * left"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the middle of the lateral errors
  file: driving/certificate/collision/branch_and_bound.py
  code: " - 1j * self._offset[cell] * relative.facing"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the lateral offset in the ego's radius
  file: driving/certificate/collision/branch_and_bound.py
  code: " + np.abs(self._offset)"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the body's ends in the lateral errors
  file: driving/certificate/collision/branch_and_bound.py
  code: "(tracking.right, tracking.left) if gap.between_bodies else tracking[:2]"
  without: "tracking[:2]"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: a threshold beyond the largest
  file: driving/certificate/collision/branch_and_bound.py
  code: "threshold > _MAX_THRESHOLD"
  without: "threshold > np.inf"
  test: driving/test_collision_terms.py::test_a_threshold_beyond_the_largest_is_not_lowered
- name: the radii in the distance to keep
  file: driving/certificate/collision/branch_and_bound.py
  code: " + self._bodies.radii[vehicle]"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the uncertainty in the distance to keep
  file: driving/certificate/collision/branch_and_bound.py
  code: " + input_uncertainty, 0.0"
  without: ", 0.0"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the other's size in its circle
  file: driving/certificate/collision/branch_and_bound.py
  code: "bodies.half_diagonals[vehicle] + self"
  without: "self"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the ego's size in the circle
  file: driving/certificate/collision/branch_and_bound.py
  code: "[vehicle] + self._size[cell]"
  without: "[vehicle]"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the other's motion in its circle
  file: driving/certificate/collision/branch_and_bound.py
  code: "np.abs(other.end - centres) + other.error"
  without: "other.error"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the other's bend in its circle
  file: driving/certificate/collision/branch_and_bound.py
  code: " + other.error + 2 * ROUND_OFF"
  without: " + 2 * ROUND_OFF"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: round-off in the circle
  file: driving/certificate/collision/branch_and_bound.py
  code: " + 2 * ROUND_OFF\n"
  without: "\n"
  test: driving/test_collision_terms.py::test_a_gap_within_round_off_of_its_threshold_is_not_certified
- name: the distance to keep in the circle
  file: driving/certificate/collision/branch_and_bound.py
  code: "radii += self._radius(vehicle, cell, end)"
  without: "pass"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the nominal's motion in a first box
  file: driving/certificate/collision/branch_and_bound.py
  code: "first - most[cell], last - least[cell]"
  without: "first - least[cell], last - most[cell]"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the path's bend in the bloating
  file: driving/certificate/collision/branch_and_bound.py
  code: "ego_error = relative.path_error + "
  without: "ego_error = "
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the ego's turn in the bloating
  file: driving/certificate/collision/branch_and_bound.py
  code: " + relative.yaw_error * self._size[cell]"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the other's errors in the bloating
  file: driving/certificate/collision/branch_and_bound.py
  code: "ego_error + relative.other_error + ROUND_OFF"
  without: "ego_error + ROUND_OFF"
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: round-off in the bloating
  file: driving/certificate/collision/branch_and_bound.py
  code: "relative.other_error + ROUND_OFF"
  without: "relative.other_error"
  test: driving/test_collision_terms.py::test_a_gap_within_round_off_of_its_threshold_is_not_certified
- name: the sweep in the zonotope
  file: driving/certificate/collision/branch_and_bound.py
  code: "            relative.sweep,\n"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the path's length over its chord's
  file: driving/certificate/collision/branch_and_bound.py
  code: " / relative.arc_rate"
  without: ""
  test: driving/test_collision_terms.py::test_no_state_below_the_certified_level_is_too_near
- name: the boxes that are not split
  file: driving/certificate/collision/branch_and_bound.py
  code: "boxes.take(others).joined("
  without: "boxes.take(others & False).joined("
  test: driving/test_collision_terms.py::test_a_box_that_is_not_split_still_counts
- name: the lateral error in a gap's range
  file: driving/certificate/collision/distances.py
  code: "np.maximum(tracking.high, -tracking.low) + tracking"
  without: "tracking"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the heading error in a gap's range
  file: driving/certificate/collision/distances.py
  code: " + tracking.heading * ego_size"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the uncertainty in a gap's range
  file: driving/certificate/collision/distances.py
  code: "bodies.input_uncertainty(problem, reach.times[1:]) + ROUND_OFF"
  without: "ROUND_OFF"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: round-off in a gap's range
  file: driving/certificate/collision/distances.py
  code: "reach.times[1:]) + ROUND_OFF"
  without: "reach.times[1:])"
  test: driving/test_collision_terms.py::test_a_gap_within_round_off_of_its_threshold_is_not_certified
- name: the path's bend in a gap's range
  file: driving/certificate/collision/distances.py
  code: "relative.path_error + relative"
  without: "relative"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the ego's turn in a gap's range
  file: driving/certificate/collision/distances.py
  code: " + relative.yaw_error * ego_size"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the other's errors in a gap's range
  file: driving/certificate/collision/distances.py
  code: " + relative.other_error"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the sweep in the least gap
  file: driving/certificate/collision/distances.py
  code: "[sides, relative.sweep, slide]"
  without: "[sides, slide]"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the deviation in the least gap
  file: driving/certificate/collision/distances.py
  code: "[sides, relative.sweep, slide]"
  without: "[sides, relative.sweep]"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the sweep in the greatest gap
  file: driving/certificate/collision/distances.py
  code: " + b * relative.sweep"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the deviation in the greatest gap
  file: driving/certificate/collision/distances.py
  code: " + a * slide"
  without: ""
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: the bloating in the greatest gap
  file: driving/certificate/collision/distances.py
  code: "axis=0) + bloating"
  without: "axis=0)"
  test: driving/test_collision_terms.py::test_the_range_of_a_gap_holds_every_state
- name: a vehicle that leaves bounds no gap from above
  file: driving/certificate/collision/distances.py
  code: "np.where(_throughout(reach, present), most.re"
  without: "np.where(True, most.re"
  test: driving/test_collision_terms.py::test_a_vehicle_that_leaves_within_a_cell_bounds_no_gap_from_above
- name: a vehicle that leaves culls no other
  file: driving/certificate/collision/distances.py
  code: "np.where(_throughout(reach, present), distance"
  without: "np.where(True, distance"
  test: driving/test_collision_terms.py::test_a_vehicle_that_leaves_within_a_cell_bounds_no_gap_from_above
- name: the nominal's motion in the culling
  file: driving/certificate/collision/distances.py
  code: "((high - low) / 2 + reach.dev"
  without: "(reach.dev"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the deviation in the culling
  file: driving/certificate/collision/distances.py
  code: " + reach.deviation.max(axis=0)"
  without: ""
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the inflation in the culling
  file: driving/certificate/collision/distances.py
  code: " + inflation)[cell]"
  without: ")[cell]"
  test: driving/test_collision_terms.py::test_a_vehicle_that_is_nearest_only_off_the_path_is_a_candidate
- name: the other's motion in the culling
  file: driving/certificate/collision/distances.py
  code: "np.abs(other.end - other.start) + other.error"
  without: "other.error"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the other's bend in the culling
  file: driving/certificate/collision/distances.py
  code: "other.start) + other.error"
  without: "other.start)"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the other's size in the culling
  file: driving/certificate/collision/distances.py
  code: "bodies.half_diagonals + np"
  without: "0 * bodies.radii + np"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the ego's size in the culling
  file: driving/certificate/collision/distances.py
  code: " + np.hypot(*bodies.ego)\n"
  without: "\n"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the radii in the culling
  file: driving/certificate/collision/distances.py
  code: "ego[cell]) - bodies.radii[vehicle]"
  without: "ego[cell])"
  test: driving/test_collision_terms.py::test_the_nearest_vehicle_is_not_culled
- name: the whole depth of an overlap with a polygon
  file: driving/certificate/collision/distances.py
  code: "_whole_depth(problem.traffic, least, vehicle)"
  without: "least"
  test: driving/test_collision_terms.py::test_an_overlap_with_a_polygon_is_deeper_than_with_its_parts
- name: the farthest of a vehicle's paths
  file: driving/certificate/collision/distances.py
  code: "if vehicles == len(owners):"
  without: "if True:"
  test: driving/test_collision_terms.py::test_the_greatest_gap_is_that_to_the_farthest_path
- name: the swing of a polygon's part
  file: driving/geometry/traffic.py
  code: "chord.error + swing"
  without: "chord.error"
  test: driving/test_collision_terms.py::test_a_part_of_a_polygon_swings_about_its_vehicle
- name: one diagonal of a parallelogram
  file: driving/geometry/traffic.py
  code: "np.abs(one + other), np"
  without: "0.0, np"
  test: driving/test_collision_terms.py::test_a_skew_part_of_a_polygon_is_within_its_circle
- name: the other diagonal of a parallelogram
  file: driving/geometry/traffic.py
  code: "np.abs(one - other))"
  without: "0.0)"
  test: driving/test_collision_terms.py::test_a_skew_part_of_a_polygon_is_within_its_circle
- name: the distance of a pose from its path coordinates
  file: monitor/plan_certificate.py
  code: " + residual"
  without: ""
  test: driving/test_terms.py::test_a_pose_that_no_path_coordinates_fit_keeps_its_distance_from_them
- name: a real car's offset in a fast turn
  file: driving/models/reachable_set.py
  code: "side_slip.offset_within(*progress)"
  without: "0.0"
  test: driving/test_terms.py::test_a_fast_turn_may_take_a_real_car_off_its_path
- name: the level up to which a crowd is screened
  file: monitor/look_ahead.py
  code: "max(found.level, contact.level) < ceiling * (1 - _EFFORT.tolerance)"
  without: "True"
  test: monitor/test_crowd.py::test_the_margin_follows_a_lead_that_jumps_about
- name: the bodies that a crowd keeps for contact
  file: monitor/look_ahead.py
  code: "[] if forbids_contact(self._query) else [self._contact]"
  without: "[]"
  test: monitor/test_crowd.py::test_contact_counts_where_the_formula_is_about_another_vehicle
- name: the end of the time in which a body of a crowd matters
  file: driving/certificate/screening.py
  code: "near.vehicle, near.end"
  without: "near.vehicle, near.start"
  test: monitor/test_crowd.py::test_a_car_that_only_darts_across_is_kept
- name: the swing of the centre in a turn on the spot
  file: monitor/spot_turn.py
  code: " + 2 * abs(centre_offset)"
  without: ""
  test: monitor/test_robot_paths.py::test_the_disc_holds_a_body_that_swings_or_is_padded
- name: the padding's corner in a turn on the spot
  file: monitor/spot_turn.py
  code: "math.hypot(*ego.padding)"
  without: "max(ego.padding)"
  test: monitor/test_robot_paths.py::test_the_disc_holds_a_body_that_swings_or_is_padded
- name: the way straight on from a turn on the spot
  file: monitor/plan_certificate.py
  code: "[OffThePath(problem, now.turning)] if now.turning else []"
  without: "[]"
  test: monitor/test_robot_paths.py::test_a_turning_robot_may_also_leave_the_way_that_it_faces
- name: the measured gain of speed on an untimed plan
  file: driving/models/stopping/reaction.py
  code: "np.maximum(self.fast[step], gained)"
  without: "self.fast[step]"
  test: monitor/test_stack_plans.py::test_an_ego_that_speeds_up_on_an_untimed_path_may_go_on_doing_so
- name: the centre's course in a bend beyond the plan
  file: monitor/other_paths.py
  code: "self._curvature * self._offset"
  without: "0.0"
  test: monitor/test_stack_plans.py::test_beyond_a_short_trajectory_the_rear_axle_keeps_to_its_bend
- name: the bend of the stretch against which a crowd is screened
  file: driving/certificate/collision/broad_phase.py
  code: "radii + pieces.error[stretch]"
  without: "radii"
  test: driving/test_collision_terms.py::test_every_point_of_a_stretch_meets_it_and_a_far_one_does_not
