// Finding an order: its bars stand out on the chart, and the table of orders keeps only those that match.

const orderRows = [...document.querySelectorAll("#orders tr")].slice(1);

// A whole name finds that order alone. Any other text finds each order and job that contains it.
function find() {
  const text = controls.find.value.trim().toLowerCase(), names = data.orders.names.map((name) => name.toLowerCase());
  const isWhole = names.includes(text), matches = (name) => (isWhole ? name === text : name.includes(text));
  const isFound = (k) => matches(names[data.orders.of[k]] ?? "") || (!isWhole && matches(data.operations[k][0].toLowerCase()));
  found = text ? new Set(everything.filter(isFound)) : null;
  const orders = new Set([...(found ?? [])].map((k) => data.orders.of[k]));
  orderRows.forEach((row, n) => {
    row.classList.toggle("found", Boolean(text) && (orders.has(n) || matches(names[n])));
    row.hidden = Boolean(text) && !isWhole && !row.classList.contains("found");
  });
  document.getElementById("found").textContent = found ? `${found.size} step${found.size === 1 ? "" : "s"}` : "";
  draw(shownRange());
}

controls.find.addEventListener("input", find);
document.getElementById("controls").addEventListener("submit", (event) => event.preventDefault());
orderRows.forEach((row, n) => row.addEventListener("click", () => {
  controls.find.value = controls.find.value === data.orders.names[n] ? "" : data.orders.names[n];
  find();
  chart.scrollIntoView({ behavior: "smooth", block: "nearest" });
}));
