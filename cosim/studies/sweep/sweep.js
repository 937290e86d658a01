const MOST_LEVELS = 40; // With more values than this on an axis, the map shows points and no cells.

const { parameters, measures, outcomes, runs } = data;
for (const measure of measures) measure.values = Array.from(unpack(measure.values));
for (const each of parameters) {
  each.numeric = typeof each.values[0] === "number";
  if (!each.numeric) each.values = each.values.map(plain);
  each.levels = [...new Set(each.values)];
  if (each.numeric) each.levels.sort((a, b) => a - b);
}
const hasLimits = outcomes.some((outcome) => ["pass", "fail", "too short", "in doubt", "not judged"].includes(outcome));
const everyRun = runs.map((_, k) => k);
const axisTitle = (item) => plain(item.unit ? `${item.name}, ${item.unit}` : item.name);

function axisOf(item) {
  const levels = item.levels ?? [], count = levels.length;
  const skewed = count > 3 && levels[0] > 0 && levels[count >> 1] < 0.25 * levels[count - 1];
  const type = item.numeric === false ? "category" : skewed ? "log" : "linear";
  return { ...AXIS, type, title: { text: axisTitle(item), standoff: 6 } };
}

// Say which parameters the legend's labels give. Plotly draws a legend's own title wrongly if the
// title has several lines or the legend scrolls, so the text then goes above the plot.
function legendTitle(shown, entries) {
  const text = shown.map((each) => plain(each.name)).join(", ");
  if (!shown.length || entries < 2) return {};
  if (shown.length === 1 && entries < 14) return { legend: { title: { text } } };
  return { title: { text: `Legend: ${text}`, font: { size: 12 }, x: 0, xref: "paper" } };
}

// The colour of line k of `count`, on a scale from blue to red.
function shade(k, count) {
  const stops = [[8, 48, 107], [0, 132, 196], [0, 158, 115], [230, 159, 0], [190, 50, 20]];
  const position = count > 1 ? (k / (count - 1)) * (stops.length - 1) : 1;
  const low = Math.min(Math.floor(position), stops.length - 2), fraction = position - low;
  return `rgb(${stops[low].map((c, i) => Math.round(c + fraction * (stops[low + 1][i] - c)))})`;
}

// Add drop-down menus. Each item of `options` has a label, the choices and the initial choice.
function menus(id, options, redraw) {
  const selects = options.map(([text, list, first]) => {
    const label = document.createElement("label"), select = document.createElement("select");
    list.forEach((item, k) => select.add(new Option(item.name, k, k === first, k === first)));
    label.append(`${text} `, select);
    document.getElementById(id).append(label);
    return select;
  });
  const update = () => redraw(...selects.map((select, k) => options[k][1][select.value]));
  selects.forEach((select) => select.addEventListener("change", update));
  update();
}

function drawMap(shown, x, y) {
  const gridded = Math.max(x.levels.length, y.levels.length) <= MOST_LEVELS &&
    x.levels.length * y.levels.length <= 2 * runs.length;
  const layout = { ...LAYOUT, xaxis: axisOf(x), yaxis: axisOf(y), showlegend: !shown.values };
  const scale = { colorscale: "Viridis", colorbar: { title: { text: shown.unit }, thickness: 14 } };
  const traces = [];
  if (gridded) {
    const cells = y.levels.map(() => x.levels.map(() => []));
    for (const k of everyRun) {
      const value = shown.values ? shown.values[k] : OUTCOME_ORDER.indexOf(outcomes[k]);
      if (!Number.isNaN(value)) cells[y.levels.indexOf(y.values[k])][x.levels.indexOf(x.values[k])].push(value);
    }
    const merge = (all) => shown.values ? all.reduce((a, b) => a + b) / all.length : Math.max(...all);
    const z = cells.map((row) => row.map((all) => (all.length ? merge(all) : null)));
    const steps = OUTCOME_ORDER.map((name, k) => [k / (OUTCOME_ORDER.length - 1), `${OUTCOMES[name][0]}`]);
    const colours = shown.values ? scale : { colorscale: steps, zmin: 0, zmax: OUTCOME_ORDER.length - 1, showscale: false, opacity: 0.3, hoverinfo: "skip" };
    traces.push({ type: "heatmap", x: x.levels, y: y.levels, z, xgap: 2, ygap: 2, name: "", ...colours });
    layout.xaxis.showgrid = layout.yaxis.showgrid = false;
  }
  const points = (ks, more) => ({
    x: ks.map((k) => x.values[k]), y: ks.map((k) => y.values[k]), text: ks.map((k) => `run ${runs[k]}`),
    mode: "markers", ...more,
  });
  const size = runs.length > 1000 ? 4 : 9;
  if (!shown.values) {
    for (const [name, [color, symbol]] of Object.entries(OUTCOMES)) {
      const ks = everyRun.filter((k) => outcomes[k] === name);
      if (ks.length) traces.push(points(ks, { name: OUTCOME_LABELS[name] ?? name, marker: { color, symbol, size } }));
    }
  } else if (!gridded) {
    const ks = everyRun.filter((k) => !Number.isNaN(shown.values[k]));
    traces.push(points(ks, { name: "", marker: { ...scale, size, color: ks.map((k) => shown.values[k]) } }));
  }
  Plotly.react("map", traces, layout, CONFIG);
}

// Runs that differ only in `x` are joined by a line.
function drawMeasure(measure, x) {
  const others = parameters.filter((each) => each !== x), families = new Map();
  for (const k of everyRun) {
    const key = others.map((each) => `${each.values[k]} ${each.unit}`.trim()).join(", ");
    if (!families.has(key)) families.set(key, []);
    families.get(key).push(k);
  }
  const joined = x.numeric && families.size <= 24 && families.size < runs.length;
  const traces = [...(joined ? families : [["", everyRun]])].map(([name, members], n, all) => {
    const ks = x.numeric ? [...members].sort((a, b) => x.values[a] - x.values[b]) : members;
    const color = shade(n, all.length);
    return {
      name, x: ks.map((k) => x.values[k]), y: ks.map((k) => measure.values[k]),
      text: ks.map((k) => `run ${runs[k]}: ${OUTCOME_LABELS[outcomes[k]] ?? outcomes[k]}`),
      mode: joined ? "lines+markers" : "markers", line: { color, width: 1.3 },
      marker: { color, size: runs.length > 300 ? 4 : 8, symbol: ks.map((k) => OUTCOMES[outcomes[k]][1]) },
    };
  });
  const legend = legendTitle(others, traces.length);
  Plotly.react("measure", traces, { ...LAYOUT, ...legend, xaxis: axisOf(x), yaxis: axisOf(measure) }, CONFIG);
}

function drawCurves(element, plot) {
  const traces = plot.lines.map((line, k) => ({
    name: plain(data.labels[line.run]), x: unpack(line.x), y: unpack(line.y), mode: "lines",
    line: { width: 1.3, simplify: false, color: shade(k, plot.lines.length) },
    hovertemplate: `%{y:.6g} at %{x:.5g} s, run ${line.run}`,
  }));
  const legend = legendTitle(data.namedCases ? [] : parameters, traces.length);
  const axes = { xaxis: axisOf({ name: "time", unit: "s" }), yaxis: axisOf({ name: plot.unit }) };
  Plotly.newPlot(element, traces, { ...LAYOUT, ...axes, ...legend, showlegend: true }, CONFIG);
}

const firstMeasure = hasLimits ? 0 : Math.max(0, measures.findIndex(({ name }) => name.endsWith(".final")));
if (parameters.length > 1) {
  const first = hasLimits || !measures.length ? 0 : 1 + firstMeasure;
  const shown = ["Show", [{ name: hasLimits ? "pass or fail" : "outcome" }, ...measures], first];
  menus("map-choices", [shown, ["x axis", parameters, 0], ["y axis", parameters, 1]], drawMap);
}
if (measures.length) {
  menus("measure-choices", [["Show", measures, firstMeasure], ["against", parameters, 0]], drawMeasure);
}
inView(".curves", (element, k) => drawCurves(element, data.curves[k]));
