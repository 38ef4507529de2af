// Finding an order: the chart zooms to its bars, its steps are listed, and the tables keep only the rows that match.

const orderRows = [...document.querySelectorAll("#orders tr")].slice(1);

// A whole name finds that order, item, machine or operator alone. Any other text finds all that contain it.
function find() {
  const text = controls.find.value.trim().toLowerCase(), names = data.orders.names.map((name) => name.toLowerCase());
  const keywords = Object.entries(data.keywords).map(([name, steps]) => [name.toLowerCase(), steps]);
  const isWhole = names.includes(text) || keywords.some(([name]) => name === text), matches = (name) => (isWhole ? name === text : name.includes(text));
  const isFound = (k) => matches(names[data.orders.of[k]] ?? "") || (!isWhole && matches(data.operations[k][0].toLowerCase()));
  found = text ? new Set([...everything.filter(isFound), ...keywords.filter(([name]) => matches(name)).flatMap(([, steps]) => steps)]) : null;
  const orders = new Set([...(found ?? [])].map((k) => data.orders.of[k]));
  orderRows.forEach((row, n) => {
    row.classList.toggle("found", Boolean(text) && (orders.has(n) || matches(names[n])));
    row.hidden = Boolean(text) && !names.includes(text) && !row.classList.contains("found");
  });
  document.getElementById("found").textContent = found ? `${found.size} step${found.size === 1 ? "" : "s"}` : "";
  const shown = new Set([...orders].map((n) => data.orders.names[n]));
  for (const row of document.querySelectorAll(".by-order tr:has(td)")) {
    row.hidden = Boolean(text) && !shown.has(row.cells[0].textContent) && !matches(row.cells[0].textContent.toLowerCase());
  }
  listSteps([...(found ?? [])]);
  draw(found?.size ? around([...found].map(box), 0.08) : undefined);
}

function listSteps(steps) {
  const section = document.getElementById("steps"), header = ["job", "step", "on", "start", "end", "work", "slack", ""];
  const cells = steps.sort((a, b) => box(a)[0] - box(b)[0]).slice(0, 1000).map((k) => {
    const [job, step, machine] = data.operations[k], [start, end] = times(k);
    return [job, step, machine ?? "-", when(start), when(end), work(k), data.slack ? slack(k) : "-", data.details[k] ?? ""];
  });
  section.hidden = !steps.length;
  section.querySelector("table").replaceChildren(...[header, ...cells].map((texts, r) => {
    const row = document.createElement("tr");
    row.append(...texts.map((text) => Object.assign(document.createElement(r ? "td" : "th"), { textContent: text })));
    return row;
  }));
}

controls.find.addEventListener("input", find);
document.getElementById("controls").addEventListener("submit", (event) => event.preventDefault());
orderRows.forEach((row, n) => row.addEventListener("click", () => {
  controls.find.value = controls.find.value === data.orders.names[n] ? "" : data.orders.names[n];
  find();
  chart.scrollIntoView({ behavior: "smooth", block: "nearest" });
}));
