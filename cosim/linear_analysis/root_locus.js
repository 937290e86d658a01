// It follows stability.js, and uses its compressed axes.
function locusOf(element) {
  const locus = data.loci[element.dataset.locus];
  const values = locus.points.map((point) => point.value);
  const modes = locus.points.flatMap((point) => point.modes.map((mode) => ({ ...mode, value: point.value })));
  const isLog = values[0] > 0 && values.at(-1) > 10 * values[0];
  const markers = { mode: "markers", hovertext: modes.map((mode) => plain(mode.text)), hoverinfo: "text" };
  return { ...locus, values, modes, isLog, markers, rates: modes.map((mode) => mode.real) };
}

const EDGE = { color: "#c03030", width: 1.5 };

inView(".locus", (element) => {
  const { label, values, modes, isLog, markers, rates } = locusOf(element);
  const shade = (value) => (isLog ? Math.log(value) : value);
  const ticks = [0, 1, 2, 3, 4].map((k) => shade(values[0]) + (k / 4) * (shade(values.at(-1)) - shade(values[0])));
  const ticktext = ticks.map((tick) => String(+(isLog ? Math.exp(tick) : tick).toPrecision(3)));
  const hertz = modes.map((mode) => mode.frequency);
  Plotly.newPlot(element, [{
    ...markers, x: rates.map(compressed), y: hertz.map(compressed),
    marker: {
      size: 7, color: modes.map((mode) => shade(mode.value)), colorscale: "Viridis",
      colorbar: { title: { text: plain(label), side: "right" }, thickness: 12, tickvals: ticks, ticktext },
    },
  }], {
    ...LAYOUT, shapes: [{ type: "line", x0: 0, x1: 0, yref: "paper", y0: 0, y1: 1, line: EDGE }],
    xaxis: compressedAxis("rate of growth, 1/s", rates),
    yaxis: { ...compressedAxis("frequency, Hz", hertz), range: [-0.4, compressed(Math.max(1, ...hertz)) + 0.6] },
  }, CONFIG);
});

inView(".locus-rates", (element) => {
  const { label, crossings, modes, isLog, markers, rates } = locusOf(element);
  const limit = (x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#8794a1", width: 1, dash: "dash" } });
  Plotly.newPlot(element, [{
    ...markers, x: modes.map((mode) => mode.value), y: rates.map(compressed),
    marker: { size: 6, color: rates.map((rate) => (rate > 0 ? EDGE.color : "#0072b2")) },
  }], {
    ...LAYOUT, shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 0, y1: 0, line: EDGE }, ...crossings.map(limit)],
    xaxis: { ...AXIS, title: { text: plain(label), standoff: 6 }, type: isLog ? "log" : "linear" },
    yaxis: compressedAxis("rate of growth, 1/s", rates),
  }, CONFIG);
});
