// From best to worst. The colours and the marks differ for any colour vision.
const OUTCOMES = {
  "pass": ["#1c9c6b", "circle"], "done": ["#0072b2", "circle"], "too short": ["#f0c94a", "diamond"],
  "not run": ["#e4e8ec", "circle-open"], "failed": ["#7b8591", "square-open"], "fail": ["#c8401f", "x"],
};
const RANK = Object.keys(OUTCOMES);
const WORDS = { fail: "misses a limit", failed: "failed to run", pass: "passes" };
