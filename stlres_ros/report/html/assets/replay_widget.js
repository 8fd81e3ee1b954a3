// The top-down replay. replay_widget.py writes its controls, and its data into the data-replay attribute.
"use strict";

const FOLLOW_WIDTH = 80; // metres
const ASPECT = 16 / 9; // as in page.css

function draw(parent, name, attributes = {}) {
  return set(parent.appendChild(document.createElementNS(parent.namespaceURI, name)), attributes);
}

function set(node, attributes) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return node;
}

// The index of the last knot at or before `at`, or 0.
function indexAt(knots, at) {
  let low = 0;
  for (let high = knots.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (knots[middle] <= at) low = middle;
    else high = middle - 1;
  }
  return low;
}

function interpolate(knots, values, at) {
  const k = indexAt(knots, at);
  if (k === knots.length - 1 || at <= knots[k]) return values[k];
  return values[k] + ((values[k + 1] - values[k]) * (at - knots[k])) / (knots[k + 1] - knots[k]);
}

function poseAt(track, at) {
  return ["x", "y", "yaw"].map((key) => interpolate(track.t, track[key], at));
}

// SVG's y points down, and the scene's up.
function points(poses) {
  return poses.map(([x, y]) => `${x},${-y}`).join(" ");
}

function positions(track) {
  return track.x.map((x, k) => [x, track.y[k]]);
}

// Returns a function that puts the body on a track at a time, with letters of a size (m).
function addBody([bodies, labels], { length, width, radius }, kind, name) {
  const shape = draw(bodies, "g", { "data-body": kind });
  const [along, across] = [length / 2 + radius, width / 2 + radius];
  const outline = { x: -along, y: -across, width: 2 * along, height: 2 * across, rx: radius };
  draw(shape, "rect", { class: kind, ...outline });
  if (kind !== "ghost" && length > 0) {
    const nose = [[0.5 * along, 0.6 * across], [0.8 * along, 0], [0.5 * along, -0.6 * across]];
    draw(shape, "polyline", { class: "nose", points: points(nose) });
  }
  const label = draw(labels, "text", { "data-name": kind, "text-anchor": "middle" });
  label.textContent = name;
  return (track, time, letters, egoY) => {
    const [x, y, yaw] = poseAt(track, time);
    const exists = !kind.startsWith("other") || (track.t[0] <= time && time <= track.t.at(-1));
    const reach = along * Math.abs(Math.sin(yaw)) + across * Math.abs(Math.cos(yaw));
    const display = exists ? "inline" : "none";
    // A name goes on the side away from the ego, so that it covers neither body.
    const baseline = y < egoY - 1 ? y - reach - letters : y + reach + 0.4 * letters;
    set(shape, { display, transform: `translate(${x} ${-y}) rotate(${(-yaw * 180) / Math.PI})` });
    set(label, { display, x, y: -baseline, "font-size": letters });
  };
}

// The centre and the width of a view that holds every position.
function viewOf(all) {
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((pick) => all.reduce((best, p) => pick(best, p[axis]), all[0][axis])),
  );
  const width = Math.max(right - left + 20, (top - bottom + 20) * ASPECT);
  return [(left + right) / 2, (bottom + top) / 2, width];
}

// The part of the path between two values of progress.
function stretchAt({ path, t, low, high }, time) {
  const [from, to] = [low, high].map((values) => interpolate(t, values, time));
  const inside = path.t.filter((progress) => from < progress && progress < to);
  return [from, ...inside, to].map((progress) => poseAt(path, progress));
}

function addRuler(svg) {
  const [bar, label] = [draw(svg, "polyline", { class: "ruler" }), draw(svg, "text")];
  return (left, bottom, width, letters) => {
    const metres = 10 ** Math.floor(Math.log10(width / 3));
    const [x, y] = [left + letters, bottom + letters];
    set(bar, { points: points([[x, y], [x + metres, y]]) });
    set(label, { x, y: -y - 0.5 * letters, "font-size": letters }).textContent = `${metres} m`;
  };
}

// Returns a function that draws one run at a time, about the ego or as a whole.
function addScene(svg, data) {
  // Lanes overlap in junctions, so all edges lie over all surfaces.
  for (const kind of ["lane", "lane-edge"]) {
    for (const lane of data.lanes) draw(svg, "polygon", { class: kind, points: points(lane) });
  }
  const stretch = draw(svg, "polyline", { class: "stretch", "stroke-width": data.ego.width + 1 });
  for (const other of data.others) {
    draw(svg, "polyline", { class: "route", points: points(positions(other.track)) });
  }
  draw(svg, "polyline", { class: "route own", points: points(positions(data.plan)) });
  const layers = [draw(svg, "g"), draw(svg, "g")];
  const others = data.others.map((other) =>
    addBody(layers, other, other.critical ? "other critical" : "other", other.name),
  );
  const ghost = addBody(layers, data.ego, "ghost", "");
  const ego = addBody(layers, data.ego, "ego", "ego");
  const ruler = addRuler(svg);
  const whole = viewOf([...data.runs, ...data.others].flatMap(({ track }) => positions(track)));

  return (run, time, follow) => {
    const [egoX, egoY] = poseAt(run.track, time);
    const [x, y, width] = follow ? [egoX, egoY, FOLLOW_WIDTH] : whole;
    const height = width / ASPECT;
    const letters = (13 * width) / (svg.clientWidth || 900);
    set(svg, { viewBox: `${x - width / 2} ${-y - height / 2} ${width} ${height}` });
    if (data.stretch) set(stretch, { points: points(stretchAt(data.stretch, time)) });
    others.forEach((place, k) => place(data.others[k].track, time, letters, egoY));
    ghost(data.plan, time, letters, egoY);
    ego(run.track, time, letters, egoY);
    ruler(x - width / 2, y - height / 2, width, letters);
  };
}

function showReadings(output, run, time) {
  const k = indexAt(run.track.t, time + 1e-6);
  const lines = run.readings.map(([name, values]) => `${name}: ${values[k]}`);
  output.replaceChildren(
    ...[`time: ${time.toFixed(2)} s`, ...lines].map((line) =>
      Object.assign(document.createElement("span"), { textContent: line }),
    ),
  );
}

function addPlayButton(button, slider, show) {
  let frame = null;
  const stop = () => {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  };
  const play = () => {
    const [first, last] = [Number(slider.min), Number(slider.max)];
    const from = slider.valueAsNumber < last ? slider.valueAsNumber : first;
    const started = performance.now();
    const advance = () => {
      const time = from + (performance.now() - started) / 1000;
      slider.value = time;
      show();
      if (time < last) frame = requestAnimationFrame(advance);
      else stop();
    };
    button.textContent = "Pause";
    advance();
  };
  button.addEventListener("click", () => (frame === null ? play() : stop()));
  slider.addEventListener("input", stop);
}

for (const widget of document.querySelectorAll(".replay-widget")) {
  const data = JSON.parse(widget.dataset.replay);
  const find = (selector) => widget.querySelector(selector);
  const slider = find("[type=range]");
  const drawScene = addScene(find("svg"), data);
  const show = () => {
    const run = data.runs[find("select")?.selectedIndex ?? 0];
    drawScene(run, slider.valueAsNumber, find("[type=checkbox]").checked);
    showReadings(find("output"), run, slider.valueAsNumber);
  };
  widget.addEventListener("input", show);
  window.addEventListener("resize", show);
  addPlayButton(find("button"), slider, show);
  show();
}
