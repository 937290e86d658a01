import { byId, call, guarded, make, sitePath, tell } from "./common.js";

const MARKS = { fits: "good", suits: "good", flagged: "bad" };
const FIRST = ["Power by type", "Catalogue"];

function table({ title, rows, sides, headed, notes }) {
  const lines = rows.map((row, n) => make("tr", {}, ...row.map((text, k) =>
    make(headed && n === 0 ? "th" : "td", { className: sides[k] === ">" ? "number" : MARKS[text] ?? "" }, text))));
  const rejected = lines.filter((_, n) => rows[n].includes("rejected"));
  const more = make("button", { className: "link", hidden: !rejected.length }, `Why ${rejected.length} others do not fit`);
  rejected.forEach((line) => { line.hidden = true; });
  more.onclick = () => rejected.forEach((line) => { line.hidden = !line.hidden; });
  return make("section", {}, make("h3", {}, title), make("div", { className: "scroll" }, make("table", {}, ...lines)),
    ...notes.map((note) => make("p", { className: "quiet" }, note)), more);
}

function actions(id, site, remove) {
  const outcome = make("p", { id: "outcome", hidden: true });
  const button = (text, working, path, kind) => {
    const element = make("button", { disabled: kind === "plant" ? !site.feasible : !site.blocks }, text);
    element.onclick = guarded(async () => {
      element.disabled = true;
      outcome.className = "notice";
      tell(outcome, working);
      try {
        const { said, status } = await call("POST", `${sitePath(id)}/${path}`);
        const href = `/reports/${encodeURIComponent(id)}/${kind}`;
        outcome.classList.toggle(status === "fail" ? "bad" : "good", status !== "too short");
        outcome.replaceChildren(said ? `${said} ` : "", make("a", { href, target: "_blank" }, "Open the report"));
      } catch (error) {
        tell(outcome, "");
        throw error;
      } finally {
        element.disabled = false;
      }
    });
    return element;
  };
  const row = make("p", { className: "actions" },
    button("Simulate", "Simulating a load step. The first run also compiles the models.", "simulate", "plant"),
    button("Site report", "Writing it.", "report", "site"),
    make("button", { onclick: () => remove(id) }, "Delete"));
  return [row, outcome];
}

let shown = null;
export function showAnswer(id, site, remove) {
  const now = JSON.stringify([id, site]);
  if (now === shown) return;
  shown = now;
  if (!site) return byId("answer").replaceChildren();
  const notice = (text, kind = "") => make("p", { className: `notice ${kind}` }, text);
  const early = ({ title }) => FIRST.some((start) => title.startsWith(start));
  const blocks = site.blocks ?? [];
  byId("answer").replaceChildren(
    make("h2", {}, site.values.name ?? id),
    ...(site.headline ? [notice(site.headline, `headline ${site.feasible ? "good" : "bad"}`)] : []),
    ...actions(id, site, remove),
    ...(site.problems ?? site.warnings).map((text) => notice(text)),
    ...[...blocks.filter(early), ...blocks.filter((block) => !early(block))].map(table),
  );
}
