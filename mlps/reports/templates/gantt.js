// All bars of one colour are one filled trace, which keeps 10,000 of them quick. Hover is therefore our own.

const chart = document.getElementById("gantt");
const controls = document.getElementById("controls").elements;
const tip = document.getElementById("tip");
const INK = "#1c2430", RED = "#d1242f", BLUE = "#0550ae";
const FONT = { family: "system-ui, sans-serif", size: 12, color: INK };
const CONFIG = { responsive: true, displaylogo: false, doubleClick: false, showTips: false };
const MARKS = {
  closed: { colour: "#eceef1", below: true },
  downtime: { colour: "#e4e7eb", shape: "/", below: true },
  setup: { colour: "#59636e" },
  blocked: { colour: "#fff3d6", shape: "x" },
  paused: { colour: "rgba(255,255,255,0.72)" },
  load: { colour: "transparent", line: "#8250df" },
};
const MARGIN = { t: 28, r: 40, b: 44 };
const everything = data.operations.map((_, k) => k);
const critical = new Set(data.critical);
const faulty = Object.keys(data.faults).map(Number);
const moved = Object.keys(data.moved).map(Number);
const backwards = new Set(data.backwards); // these end before they start, and are drawn from the end
const jobNames = new Set(data.views.tree.bands.map(([name]) => name));
let found = null; // the operations that were searched for

const view = () => data.views[controls.view.value];
const colouring = () => data.colourings[controls.colouring.value];
const rows = () => view().bands.reduce((sum, [, , height]) => sum + height, 0) || 1;
const box = (k) => [...data.operations[k].slice(3), view().top[k], view().height[k]];
const times = (k) => (backwards.has(k) ? data.operations[k].slice(3).reverse() : data.operations[k].slice(3));
const missingAt = (step) => [step.time, step.rows[controls.view.value]];
const needBox = ([k, top, height]) => [...data.operations[k].slice(3), top, height];
const shownMarks = () => Object.keys(MARKS).filter((name) => controls.view.value === "machine" && data.marks[name]);
const shortened = (text) => (text.length > 32 ? `${text.slice(0, 12)}…${text.slice(-19)}` : text);
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // plotly reads some HTML
const letters = (text) => text.length + (text.match(/[\u2e80-\uffef]/g) ?? []).length;
const bandName = ([name, , , indent]) => "\u00a0".repeat(2 * Math.min(indent, 10)) + shortened(name);
const work = (k) => `${number(data.lengths[k])} ${data.units.work}`.trim();
const slack = (k) => `${number(data.slack[k])} ${data.units.plan}`.trim();
const wholeRange = () => ({ x: [data.span[0], data.span[1] + (data.span[1] - data.span[0]) / 200], y: [rows(), 0] });

function polygons(boxes, fillcolor, color, width) {
  const x = [], y = [];
  for (const [start, end, top, height] of boxes) {
    x.push(start, end, end, start, start, null);
    y.push(top, top, top + height, top + height, top, null);
  }
  return { x, y, mode: "lines", fill: "toself", fillcolor, line: { color, width, simplify: false } };
}

// Rows too `thin` to see are drawn with a stroke.
function bars(visible, roomy, thin) {
  const groups = data.colours.map(() => []), group = colouring().group;
  for (const k of visible) groups[group[k] % groups.length].push(box(k));
  for (const bar of view().needs) groups[group[bar[0]] % groups.length].push(needBox(bar));
  const traces = groups.map((boxes, c) => polygons(boxes, data.colours[c], thin ? data.colours[c] : "white", thin ? 2 : 0.6 * roomy));
  return traces.map((trace) => ({ ...trace, opacity: found || faulty.length ? 0.25 : 1 }));
}

function foundBars() {
  const orders = new Set([...(found ?? [])].map((k) => data.orders.names[data.orders.of[k]]));
  const boxes = [...[...(found ?? [])].map(box), ...view().needs.filter(([k]) => found?.has(k)).map(needBox)];
  const dues = data.dues.filter(([, , job]) => orders.has(job)).slice(0, 20);
  const lines = { x: dues.flatMap(([x]) => [x, x, null]), y: dues.flatMap(() => [0, rows(), null]), mode: "lines" };
  return [polygons(boxes, "#ffd33d", INK, 1.2), { ...lines, line: { color: RED, width: 1.5, dash: "dot" } }];
}

// Each moved or new bar is outlined. A thin line under its row shows where a moved one was.
function movedBars() {
  const shown = controls.moved.checked ? moved : [], bands = new Map(view().bands.map((band) => [band[0], band]));
  const places = shown.filter((k) => data.moved[k]).map((k) => {
    const [machine, start, end] = data.moved[k];
    const [, top, height] = bands.get(controls.view.value === "tree" ? data.operations[k][0] : machine ?? "(no machine)") ?? [0, -1, 0];
    return [start, end, top + height - 0.08, 0.06];
  });
  return [polygons(places, "#8b939c", "#59636e", 1), polygons(shown.map(box), "transparent", BLUE, 2)];
}

function shopMarks(below) {
  return shownMarks().filter((name) => Boolean(MARKS[name].below) === below).map((name) => {
    const { colour, shape, line } = MARKS[name];
    const trace = { name, ...polygons(data.marks[name], colour, line ?? colour, line ? 1.2 : 0) };
    return shape ? { ...trace, fillpattern: { shape, size: 6, bgcolor: colour, fgcolor: "#8b939c" } } : trace;
  });
}

function marks(roomy) {
  const dues = controls.view.value === "tree" ? data.dues : [];
  const path = controls.critical.checked ? data.critical.map(box) : [];
  const dots = faulty.map(box);
  return [
    polygons(path, roomy ? "transparent" : INK, INK, roomy ? 1.6 : 0.5),
    polygons(dots, "rgba(209,36,47,0.7)", RED, 3),
    points(dots.map(([start, , top]) => [start, top]), { symbol: "x", size: 12, color: RED, line: { color: "white", width: 1 } }),
    points(data.missing.map(missingAt), { symbol: "circle-open-dot", size: 16, color: RED, line: { width: 3 } }),
    points(dues, { symbol: "diamond", size: 8, color: INK }),
  ];
}

function points(places, marker) {
  return { x: places.map(([x]) => x), y: places.map(([, y]) => y), mode: "markers", marker };
}

// A job's names, the longest first. A shorter one must not be that of another job.
function namesOf(k) {
  const job = data.operations[k][0], [order, ...rest] = job.split("/");
  const shorter = rest.length ? [`${order}/…`, `…/${rest.at(-1)}`] : [];
  return [job, ...shorter, ...(rest.length && !jobNames.has(order) ? [order] : [])];
}

// For the bars that have room for one.
function labels(visible, range, scale) {
  const trace = { x: [], y: [], text: [], mode: "text", textfont: { size: 11 } };
  for (const [k, [start, end, top, height]] of [...visible.map((k) => [k, box(k)]), ...view().needs.map((bar) => [bar[0], needBox(bar)])]) {
    const machine = data.operations[k][2];
    const from = Math.max(start, range.x[0]), to = Math.min(end, range.x[1]);
    const names = controls.view.value === "tree" ? [machine ?? ""] : namesOf(k);
    const text = names.map(shortened).find((name) => (to - from) * scale.x >= 6.5 * letters(name) + 4);
    if (height * scale.y >= 11 && text) {
      trace.x.push((from + to) / 2);
      trace.y.push(top + height / 2);
      trace.text.push(asText(text));
    }
  }
  return trace;
}

// Where not all names fit, those highest in the tree go first.
function bandTicks(range, scale) {
  const shown = [], middle = ([, top, height]) => top + height / 2;
  const inView = view().bands.filter((band) => range.y[1] <= middle(band) && middle(band) <= range.y[0]);
  for (const band of inView.sort((a, b) => a[3] - b[3])) {
    if (shown.every((other) => Math.abs(middle(other) - middle(band)) * scale.y >= 13)) shown.push(band);
  }
  return { tickvals: shown.map(middle), ticktext: shown.map((band) => asText(bandName(band))) };
}

function draw(range = wholeRange()) {
  const left = 16 + 7.3 * view().bands.reduce((most, band) => Math.max(most, letters(bandName(band))), 2);
  const height = rows() > 120 ? Math.max(480, innerHeight - 200) : Math.max(140, rows() * (rows() < 14 ? 44 : rows() < 30 ? 28 : 18));
  const width = chart.clientWidth - left - MARGIN.r;
  const scale = { x: width / (range.x[1] - range.x[0]), y: height / (range.y[0] - range.y[1]) };
  const visible = everything.filter((k) => {
    const [start, end, top, thickness] = box(k);
    return end >= range.x[0] && start <= range.x[1] && top + thickness >= range.y[1] && top <= range.y[0];
  });
  const roomy = visible.length <= 1500;
  const now = { type: "line", x0: data.now, x1: data.now, yref: "paper", y0: 0, y1: 1, line: { dash: "dash" } };
  const ticks = data.calendar ? dateTicks(range.x, Math.floor(width / 100)) : { exponentformat: "none", separatethousands: true };
  const layout = {
    height: height + MARGIN.t + MARGIN.b, margin: { ...MARGIN, l: left },
    font: FONT, showlegend: false, hovermode: false, dragmode: chart.layout?.dragmode,
    shapes: data.now === null ? [] : [now],
    xaxis: { range: [...range.x], zeroline: false, gridcolor: "#e4e7eb", ticks: "outside", ...ticks },
    yaxis: { range: [...range.y], zeroline: false, gridcolor: "#f0f2f4", ...bandTicks(range, scale) },
  };
  const traces = [...shopMarks(true), ...bars(visible, roomy, scale.y < 3), ...foundBars(), ...shopMarks(false), ...marks(roomy), ...movedBars(), labels(visible, range, scale)];
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]];
  drawLegend();
  return Plotly.react(chart, traces, layout, { ...CONFIG, modeBarButtons: buttons }).then(alignNames);
}

// plotly aligns an axis's labels on the right, which would hide the tree's indents.
function alignNames() {
  for (const text of chart.querySelectorAll(".ytick text")) {
    text.setAttribute("text-anchor", "start");
    text.setAttribute("x", 4);
  }
}

function drawLegend() {
  const names = colouring().names.length <= data.colours.length ? colouring().names : [];
  const items = names.map((name, c) => [shortened(name), `background: ${data.colours[c]}`]);
  if (controls.critical.checked) items.push(["critical path", `border: 2px solid ${INK}`]);
  if (controls.moved.checked) items.push(["moved or new", `border: 2px solid ${BLUE}`], ["where it was", "border-bottom: 3px solid #59636e"]);
  if (found?.size) items.push(["found", `background: #ffd33d; border: 1px solid ${INK}`], ["its due date", `border-left: 2px dotted ${RED}`]);
  if (faulty.length) items.push(["violation", `background: ${RED}`]);
  if (data.missing.length) items.push(["missing step", `border: 3px solid ${RED}; border-radius: 50%`]);
  for (const name of shownMarks()) {
    const { colour, shape } = MARKS[name], stripes = `repeating-linear-gradient(135deg, #8b939c 0 1px, ${colour} 0 4px)`;
    const pale = `linear-gradient(${colour}, ${colour}), ${data.colours[0]}`;
    items.push([name, `background: ${name === "paused" ? pale : shape ? stripes : colour}; border: 1px solid ${MARKS[name].line ?? "transparent"}`]);
  }
  if (controls.view.value === "tree" && data.dues.length) items.push(["due", `background: ${INK}; scale: 0.6; rotate: 45deg`]);
  document.getElementById("legend").replaceChildren(...items.map(([name, style]) => {
    const item = document.createElement("span"), swatch = document.createElement("i");
    swatch.style.cssText = style;
    item.append(swatch, name);
    return item;
  }));
}

const shownRange = () => ({ x: chart.layout.xaxis.range, y: chart.layout.yaxis.range });

function operationAt(event) {
  const area = chart.querySelector(".nsewdrag").getBoundingClientRect(), range = shownRange();
  const across = (event.clientX - area.left) / area.width, down = (event.clientY - area.top) / area.height;
  const time = range.x[0] + across * (range.x[1] - range.x[0]), row = range.y[1] + down * (range.y[0] - range.y[1]);
  const all = [...everything.map((k) => [k, view().top[k], view().height[k]]), ...view().needs];
  const inRow = all.filter(([, top, height]) => top <= row && row <= top + height).map(([k]) => k);
  const within = (reach) => inRow.findLast((k) => box(k)[0] - reach <= time && time <= box(k)[1] + reach);
  if (Math.min(across, down) < 0 || Math.max(across, down) > 1) return undefined;
  return within(0) ?? within((2 * (range.x[1] - range.x[0])) / area.width);
}

function describe(k) {
  const [job, step, machine] = data.operations[k], [start, end] = times(k);
  const group = (name) => data.colourings[name].names[data.colourings[name].group[k]];
  return [
    `${job}, step ${step}, on ${machine ?? "no machine"}`,
    `${when(start)} to ${when(end)} (${work(k)})${data.slack ? `, slack ${slack(k)}` : ""}`,
    ...(k in data.moved ? [data.moved[k] ? `was ${when(data.moved[k][1])} on ${data.moved[k][0] ?? "no machine"}` : "new"] : []),
    ...(data.details[k] ? [data.details[k]] : []),
    `product ${group("product")}, ${group("level")}${critical.has(k) ? ", critical" : ""}`,
    ...(data.faults[k] ?? []).slice(0, 5).map((n) => data.violations[n]),
  ].join("\n");
}

function missingStepAt(event) {
  const area = chart.querySelector(".nsewdrag").getBoundingClientRect(), range = shownRange();
  return data.missing.find((step) => {
    const [time, row] = missingAt(step);
    const x = area.left + (area.width * (time - range.x[0])) / (range.x[1] - range.x[0]);
    const y = area.top + (area.height * (row - range.y[1])) / (range.y[0] - range.y[1]);
    return Math.hypot(event.clientX - x, event.clientY - y) <= 10;
  });
}

// It shows what is under the mouse, or under a finger.
function showTip(event) {
  const k = operationAt(event), text = missingStepAt(event)?.text ?? (k === undefined ? "" : describe(k));
  tip.hidden = !text || (event.pointerType === "mouse" && event.buttons > 0);
  if (tip.hidden) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 24))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}

// The range that shows these boxes, with a margin in time as a share of their length.
function around(boxes, margin) {
  const least = (values) => values.reduce((a, b) => Math.min(a, b)), most = (values) => values.reduce((a, b) => Math.max(a, b));
  const from = least(boxes.map(([start]) => start)), to = most(boxes.map(([, end]) => end));
  const tops = boxes.map(([, , top]) => top), room = margin * (to - from || 1);
  return { x: [from - room, to + room], y: [Math.min(rows(), most(tops) + 15), Math.max(0, least(tops) - 15)] };
}

function showViolation(event) {
  const number = Number(event.target.dataset.number), boxes = faulty.filter((k) => data.faults[k].includes(number)).map(box);
  boxes.push(...data.missing.filter((step) => step.violations.includes(number)).map(missingAt).map(([time, row]) => [time, time, row, 0]));
  if (!boxes.length) return;
  draw(around(boxes, 1));
  chart.scrollIntoView({ behavior: "smooth", block: "nearest" });
}

controls.view.value = "machine";
controls.colouring.value = data.colouring;
controls.critical.checked = data.critical.length > 0 && everything.length <= 1500 && !moved.length;
controls.moved.checked = moved.length > 0;
draw().then(() => {
  chart.on("plotly_relayout", () => draw(shownRange()));
  chart.on("plotly_doubleclick", () => draw());
  chart.addEventListener("pointermove", showTip);
  chart.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && (tip.hidden = true));
  document.addEventListener("pointerdown", showTip, true);
  document.addEventListener("scroll", () => (tip.hidden = true));
  document.getElementById("violations")?.addEventListener("click", showViolation);
  document.getElementById("controls").addEventListener("change", (event) =>
    event.target.name === "find" || draw(event.target.name === "view" ? { x: shownRange().x, y: wholeRange().y } : shownRange()));
});
