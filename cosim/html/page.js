const data = JSON.parse(document.getElementById("data").textContent);

const unpack = (text) => new Float64Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

// Plotly interprets HTML tags in its labels, so text must be escaped.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

const AXIS = { gridcolor: "#edf0f3", zeroline: false, exponentformat: "SI", automargin: true };
const LAYOUT = {
  margin: { l: 75, r: 15, t: 22, b: 62 },
  font: { family: "system-ui, sans-serif", size: 12 },
  colorway: ["#0072b2", "#d55e00", "#009e73"],
};
const CONFIG = {
  responsive: true, displaylogo: false, doubleClick: "autosize", showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};

// The first plots are drawn at once, and the rest as they come into view.
function inView(selector, draw) {
  document.querySelectorAll(selector).forEach((element, k) => {
    if (k < 8) return draw(element, k);
    new IntersectionObserver((entries, observer) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      draw(element, k);
    }, { rootMargin: "600px" }).observe(element);
  });
}
