inView(".plot", (element, k) => {
  const plot = data[k];
  const traces = plot.bars
    ? [{ type: "bar", x: plot.x, y: plot.bars }]
    : Object.entries(plot.lines).map(([name, y]) => ({ name, x: plot.x, y, mode: "lines" }));
  const dotted = { type: "line", line: { width: 1, dash: "dot" } };
  const shapes = [];
  const { horizontal_line: y, vertical_line: x } = plot;
  if (y) {
    const label = { text: "design flow", textposition: "end", font: { size: 11 } };
    shapes.push({ ...dotted, xref: "paper", x0: 0, x1: 1, y0: y, y1: y, label });
  }
  if (x) shapes.push({ ...dotted, yref: "paper", y0: 0, y1: 1, x0: x, x1: x });
  const axis = (text) => ({ ...AXIS, title: { text: plain(text), standoff: 6 }, rangemode: "tozero" });
  const legend = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" };
  Plotly.newPlot(element, traces, {
    ...LAYOUT, margin: { l: 60, r: 15, t: 22, b: 45 }, shapes, legend, xaxis: axis(plot.x_title), yaxis: axis(plot.y_title),
  }, CONFIG);
});
