inView(".bode", (element, n) => {
  const loop = data.loops[n];
  const at = (values, frequency) => {
    const k = Math.max(loop.frequency.findIndex((f) => f >= frequency), 1);
    const [before, after] = [loop.frequency[k - 1], loop.frequency[k]];
    return values[k - 1] + ((values[k] - values[k - 1]) * (frequency - before)) / (after - before);
  };
  const critical = (phase) => 360 * Math.round((phase + 180) / 360) - 180;
  const curve = (y, yaxis, unit) => ({
    mode: "lines", x: loop.frequency, y, yaxis, line: { color: "#0072b2" },
    hovertemplate: `%{y:.1f} ${unit} at %{x:.3r} Hz<extra></extra>`,
  });
  const bar = (frequency, y, yaxis) => ({
    mode: "lines", x: [frequency, frequency], y, yaxis, line: { color: "#d55e00", width: 3 }, hoverinfo: "skip",
  });
  const traces = [curve(loop.gain, "y", "dB"), curve(loop.phase, "y2", "degrees")];
  traces.push(...loop.gain_margins.map((f) => bar(f, [0, at(loop.gain, f)], "y")));
  if (loop.crossover) {
    const phase = at(loop.phase, loop.crossover);
    traces.push(bar(loop.crossover, [critical(phase), phase], "y2"));
  }
  const level = (y, yref) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color: "#8794a1", width: 1, dash: "dash" },
  });
  const turns = [...new Set(loop.phase.map(critical))];
  const title = (text) => ({ text, standoff: 6 });
  Plotly.newPlot(element, traces, {
    ...LAYOUT, showlegend: false, shapes: [level(0, "y"), ...turns.map((y) => level(y, "y2"))],
    xaxis: { ...AXIS, type: "log", anchor: "y2", dtick: 1, exponentformat: "none", title: title("frequency, Hz") },
    yaxis: { ...AXIS, domain: [0.53, 1], title: title("gain, dB") },
    yaxis2: { ...AXIS, domain: [0, 0.47], dtick: 90 * Math.ceil(turns.length / 2), title: title("phase, degrees") },
  }, CONFIG);
});
