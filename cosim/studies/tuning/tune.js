const titledAxis = (text) => ({ ...AXIS, title: { text: plain(text), standoff: 6 } });

inView(".trials", (element, n) => {
  const variable = data.variables[n];
  const points = (ks, name, marker) => ({
    name, marker, mode: "markers", x: ks.map((k) => variable.values[k]), y: ks.map((k) => data.usages[k]),
  });
  const traces = Object.entries(OUTCOMES).flatMap(([name, [color, symbol]]) => {
    const ks = data.outcomes.flatMap((outcome, k) => (outcome === name ? [k] : []));
    return ks.length ? [points(ks, OUTCOME_LABELS[name] ?? name, { color, symbol, size: 8 })] : [];
  });
  traces.push(points([data.best], "chosen", { color: "#1c2630", symbol: "circle-open", size: 17 }));
  const label = variable.unit ? `${variable.name}, ${variable.unit}` : variable.name;
  Plotly.newPlot(element, traces, {
    ...LAYOUT,
    xaxis: { ...titledAxis(label), type: variable.log ? "log" : "linear" },
    yaxis: { ...titledAxis("usage"), type: Math.max(...data.usages) > 5 ? "log" : "linear" },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { width: 1, dash: "dot" } }],
  }, CONFIG);
});

inView(".fit", (element, n) => {
  const measurement = data.measurements[n];
  const [x, measured, fitted] = [measurement.times, measurement.measured, measurement.fitted].map(unpack);
  const dots = { x, mode: "markers", marker: { size: 3, color: "#7b8591" } };
  Plotly.newPlot(element, [
    { ...dots, name: "measured", y: measured },
    { x, name: "fitted", y: fitted, mode: "lines", line: { width: 1.6, color: "#d55e00" } },
    { ...dots, name: "residual", y: measured.map((value, k) => value - fitted[k]), yaxis: "y2", showlegend: false },
  ], {
    ...LAYOUT,
    xaxis: { ...titledAxis("time, s"), anchor: "y2" },
    yaxis: { ...titledAxis(measurement.unit), domain: [0.34, 1] },
    yaxis2: { ...titledAxis("residual"), domain: [0, 0.26], zeroline: true },
  }, CONFIG);
});
