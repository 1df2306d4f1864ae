// The time slider. viewer.py describes the data.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("frames").textContent);
const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

// A packed field as a function from a frame to its values.
function unpack({ peak, terms, length, weights, modes }) {
  const [w, m] = [decode(weights, Float32Array), decode(modes, Int16Array)];
  return (frame) => {
    const values = new Float64Array(length);
    for (let k = 0; k < terms; k++) {
      const weight = peak * w[frame * terms + k];
      for (let i = 0; i < length; i++) values[i] += weight * m[k * length + i];
    }
    return values;
  };
}

const triangles = decode(data.triangles, Uint32Array);
const start = decode(data.start, Float32Array);
const palette = decode(data.palette, Uint32Array);
const reference = { motion: unpack(data.motion), temperature: unpack(data.temperature) };
const runs = data.runs.map((run) => ({
  ...run,
  peak: run.distance.peak,
  motion: unpack(run.motion),
  temperature: unpack(run.temperature),
  distance: unpack(run.distance),
}));
const peak = largest(runs.map((run) => run.peak));
const [below, above] = data.range;

const compares = runs.length > 1;
const room = element("field").parentElement.clientWidth;

function fieldChart() {
  const widest = Math.min(data.aspect < 0.6 ? 780 : 380, 440 / data.aspect);
  const width = Math.round(Math.min(widest, Math.max(room - 196, 240)));
  const height = Math.round(width * data.aspect);
  return new Chart(element("field"), width + 196, height + 62, { left: 80, top: 12, width, height });
}

function profileChart() {
  const beside = field.width < 600 && room >= 998;
  const width = beside ? 880 - field.width : Math.min(860, Math.max(room - 118, 240));
  const height = beside ? Math.max(field.box.height, 240) : 240;
  return new Chart(element("profile"), width + 118, height + 62, { left: 96, top: 12, width, height });
}

const field = fieldChart();
const profile = profileChart();

function drawField(run, frame, base) {
  const motion = run.motion(frame);
  const moved = (factor) => base.map((value, i) => value + factor * motion[i]);
  const front = (points, path) => path.map((k) => points.slice(2 * data.front[k], 2 * data.front[k] + 2));
  const change = run.temperature(frame);
  let shade;
  if (element("quantity").value === "temperature") {
    shade = reference.temperature(frame).map((value, i) => value + change[i]);
    shade = shade.map((value) => value / (value > 0 ? above : below));
    field.colourBar(data.labels.temperature, palette, data.melting, below, above);
  } else {
    const limit = largest(change) || Math.max(below, above);
    shade = change.map((value) => value / limit);
    field.colourBar(data.labels.difference, palette, 0, limit, limit);
  }
  field.surface(moved(1), triangles, shade, palette);
  for (const wall of data.walls) field.line(wall, INK, 0.8);
  const magnified = moved(Number(element("magnify").value));
  for (const path of data.paths) {
    field.line(front(magnified, path), "white", 4.5);
    field.line(front(magnified, path), run.colour, 2.5);
    field.line(front(base, path), INK, 1.2, [6, 4]);
  }
}

// For each piece of a front, the length up to each of its points.
function lengthsAlong(points) {
  let length = 0;
  return data.paths.map((path) =>
    path.map((k, index) => {
      const [to, from] = [data.front[k], data.front[path[Math.max(index - 1, 0)]]];
      return (length += Math.hypot(points[2 * to] - points[2 * from], points[2 * to + 1] - points[2 * from + 1]));
    }),
  );
}

function drawProfile(chosen, frame, base) {
  const planned = lengthsAlong(base);
  const curves = [...runs.filter((other) => other !== chosen), chosen].flatMap((run) => {
    if (frame >= run.frames) return [];
    const motion = run.motion(frame);
    const own = lengthsAlong(base.map((value, i) => value + motion[i]));
    const distance = run.distance(frame);
    // A run without a front has its distance along the reference's.
    const pieces = run.pieces[frame] ? own.slice(0, run.pieces[frame]) : planned.slice(0, runs[0].pieces[frame]);
    return pieces.map((along, piece) => ({ run, along, values: data.paths[piece].map((k) => distance[k]) }));
  });
  const length = largest(curves.map(({ along }) => along.at(-1)));
  const limit = 1.08 * (peak || 1e-3 * length);
  profile.clear([0, length], [-limit, limit]);
  if (!curves.length) return profile.note("no front at this time");
  profile.axes(data.labels.along, data.labels.distance, true);
  for (const { run, along, values } of curves) {
    const style = run === runs[0] ? [1.2, [6, 4]] : [run === chosen ? 3.2 : 1.4];
    profile.line(along.map((x, i) => [x, values[i]]), run.colour, ...style);
  }
}

function draw() {
  const frame = Number(element("time").value);
  const run = runs[element("run").selectedIndex];
  const base = reference.motion(frame).map((value, i) => data.origin[i % 2] + start[i] + value);
  element("clock").textContent = data.clock[frame];
  field.clear(...data.origin.map((low, axis) => [low, low + data.size[axis]]));
  if (frame < run.frames) {
    drawField(run, frame, base);
  } else {
    field.note("the run had stopped");
  }
  field.axes(...data.axes, false);
  if (compares) drawProfile(run, frame, base);
}

let player = null;
function togglePlay() {
  const advance = () => {
    element("time").value = (Number(element("time").value) + 1) % data.t.length;
    draw();
  };
  player = player ? clearInterval(player) : setInterval(advance, 100);
  element("play").textContent = player ? "Pause" : "Play";
}

// Open on the most telling view: the last run true to scale, at its worst moment after the start.
function setUp() {
  for (const run of runs) {
    element("run").add(new Option(run.name));
    const entry = element("key").appendChild(document.createElement("span"));
    const style = run === runs[0] ? "2px dashed" : "3px solid";
    entry.appendChild(document.createElement("i")).style.borderTop = `${style} ${run.colour}`;
    entry.append(run.name);
  }
  const last = runs[runs.length - 1];
  element("run").selectedIndex = runs.length - 1;
  const sizes = Array.from({ length: last.frames }, (_, frame) => largest(last.distance(frame)));
  element("time").value = sizes.indexOf(largest(sizes)) || Math.min(data.middle, last.frames - 1);
  for (const factor of [1, 3, 10, 30, 100, 300, 1000, 10000]) {
    const label = factor === 1 ? "true to scale" : `magnified ${factor} times`;
    element("magnify").add(new Option(label, factor));
  }
  for (const id of ["comparison", "profile", "key"]) element(id).hidden = !compares;
  for (const id of ["time", "run", "quantity", "magnify"]) {
    element(id).addEventListener("input", draw);
    element(id).addEventListener("change", draw);
  }
  element("play").addEventListener("click", togglePlay);
  draw();
}

setUp();
