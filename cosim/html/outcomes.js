// The colour and the marker of each outcome of a run, from best to worst. The markers differ too,
// for readers who cannot tell the colours apart.
const OUTCOMES = {
  "pass": ["#1c9c6b", "circle"], "done": ["#0072b2", "circle"], "too short": ["#f0c94a", "diamond"],
  "not judged": ["#56b4e9", "triangle-down"], "in doubt": ["#cc79a7", "triangle-up"],
  "not run": ["#e4e8ec", "circle-open"], "failed": ["#7b8591", "square-open"], "fail": ["#c8401f", "x"],
};
const OUTCOME_ORDER = Object.keys(OUTCOMES);
const OUTCOME_LABELS = { fail: "violates a limit", failed: "failed to run", pass: "passes" };
