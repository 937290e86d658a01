const drawn = [];
let span = [data.start, data.end];

// The range of the visible samples. It is never so narrow that rounding noise looks like motion.
function verticalRange(traces) {
  let low = Infinity, high = -Infinity;
  for (const { x, y } of traces) {
    for (let k = 0; k < x.length; k++) {
      if ((x[k + 1] ?? x[k]) < span[0] || (x[k - 1] ?? x[k]) > span[1]) continue;
      low = Math.min(low, y[k]);
      high = Math.max(high, y[k]);
    }
  }
  if (low > high) return [-1, 1];
  const margin = Math.max(0.06 * (high - low), 1e-5 * Math.abs(high), 1e-6);
  return [low - margin, high + margin];
}

let zooming = false;
async function zoom(change) {
  const from = change["xaxis.range[0]"];
  if (zooming || (from === undefined && !change["xaxis.autorange"])) return;
  span = from === undefined ? [data.start, data.end] : [from, change["xaxis.range[1]"]];
  zooming = true;
  await Promise.all(drawn.map(([element, traces]) =>
    Plotly.relayout(element, { "xaxis.range": [...span], "yaxis.range": verticalRange(traces) })));
  zooming = false;
}

function draw(element, plot) {
  const traces = plot.curves.map((curve) => ({
    name: plain(curve.name), x: unpack(curve.x), y: unpack(curve.y), mode: "lines",
    line: { width: 1.3, simplify: false },
    hovertemplate: `%{y:.6g} ${plain(plot.unit)} at %{x:.7g} s`,
  }));
  const layout = {
    ...LAYOUT,
    legend: { orientation: "h", x: 1, xanchor: "right", y: -0.17, yanchor: "top", bgcolor: "#fff0" },
    xaxis: { ...AXIS, title: { text: "time, s", standoff: 4 }, range: [...span] },
    yaxis: { ...AXIS, title: { text: plain(plot.unit) }, range: verticalRange(traces), fixedrange: true },
    shapes: data.events.map((x) => ({
      type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1,
      line: { color: "#5a6672", width: 1, dash: "dot" },
    })),
    annotations: data.events.map((x, k) => ({
      x, yref: "paper", y: 1, yanchor: "bottom", text: String(k + 1), showarrow: false,
      bgcolor: "#5a6672", font: { color: "#fff", size: 10 },
    })),
  };
  Plotly.newPlot(element, traces, layout, CONFIG);
  element.on("plotly_relayout", zoom);
  drawn.push([element, traces]);
}

inView(".plot", (element, k) => draw(element, data.plots[k]));
