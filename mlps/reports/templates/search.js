// The best objective value over time, beside the proven bound.

if (data.search.trace.length) {
  const { trace, seconds, bound, name } = data.search;
  const x = trace.map(([time]) => Math.max(time, 1e-4)), y = trace.map(([, value]) => value);
  const end = Math.max(seconds, 1.1 * x.at(-1));
  const lines = [
    { x: [...x, end], y: [...y, y.at(-1)], name: `best ${name}`, mode: "lines", line: { shape: "hv", color: "#1f5fa8" } },
    { x: [x[0], end], y: [bound, bound], name: "lower bound", mode: "lines", line: { dash: "dash", color: "#59636e" } },
  ];
  const layout = {
    height: 280, margin: { t: 8, r: 16, b: 44, l: 24 }, font: FONT, legend: { x: 1, xanchor: "right" },
    xaxis: { type: "log", title: { text: "seconds" }, dtick: end / x[0] > 300 ? 1 : end / x[0] > 5 ? "D2" : undefined, tickformat: "~g" },
    yaxis: { automargin: true, exponentformat: "none", zeroline: false },
  };
  Plotly.newPlot("search", lines, layout, { responsive: true, displayModeBar: false });
}
