// Rates span several powers of ten on both sides of zero, so the axes are linear only near zero.
const compressed = (value) => Math.asinh(value / 0.2);

function compressedAxis(title, values) {
  const ticks = [1000, 100, 10, 1].map((size) => -size).concat(0, 1, 10, 100, 1000);
  const places = [-1, 1, ...values].map(compressed);
  return {
    ...AXIS, title: { text: title, standoff: 6 }, tickvals: ticks.map(compressed), ticktext: ticks.map(String),
    range: [Math.min(...places) - 0.6, Math.max(...places) + 0.6],
  };
}

inView(".eigenvalues", (element) => {
  const points = data.eigenvalues;
  const hertz = points.map((point) => point.imaginary / (2 * Math.PI));
  const sweep = Array.from({ length: 201 }, (_, k) => 0.2 * Math.sinh((k - 100) / 9));
  const slope = 2 * Math.PI * Math.tan(Math.asin(data.poor_damping));
  const line = (rates, line) => ({ mode: "lines", x: rates.map(compressed), y: sweep.map(compressed), line, hoverinfo: "skip" });
  Plotly.newPlot(element, [
    line(sweep.map(() => 0), { color: "#c03030", width: 1.5 }),
    line(sweep.map((f) => -slope * Math.abs(f)), { color: "#8794a1", width: 1, dash: "dash" }),
    {
      mode: "markers", x: points.map((point) => compressed(point.real)), y: hertz.map(compressed),
      marker: { symbol: "x", size: 9, color: points.map((point) => (point.grows ? "#c03030" : "#0072b2")) },
      hovertext: points.map((point) => plain(point.text)), hoverinfo: "text",
    },
  ], {
    ...LAYOUT, showlegend: false,
    xaxis: compressedAxis("rate of growth, 1/s", points.map((point) => point.real)),
    yaxis: compressedAxis("frequency, Hz", hertz),
  }, CONFIG);
});
