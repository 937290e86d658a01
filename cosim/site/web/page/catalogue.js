import { byId, call, guarded, make, showText } from "./common.js";

const errorNote = byId("catalogue-error");

export async function showCatalogue() {
  const { own, columns, key, rows, flags, error: found } = await call("GET", "/api/catalogue");
  const send = (name, changes) => call("POST", "/api/catalogue", { name, changes });
  const box = (column, value) => make("input", { value, ariaLabel: column.name, className: column === columns[key] ? "wide" : "" });
  const note = (isOwn) => showText(byId("catalogue-note"), isOwn
    ? "This is catalogue.csv in the sites' folder. A price with no currency is in the site's currency."
    : "This is Table 3 of Asanov et al. 2021. Your first change saves it as catalogue.csv in the sites' folder.");

  function plantRow(row, n) {
    let name = row[key];
    const flag = make("td", { className: "bad" }, flags[n]);
    const cells = columns.map((column, k) => {
      const input = box(column, row[k]);
      input.onchange = guarded(async () => {
        input.classList.add("unsaved");
        const saving = send(name, { [column.name]: input.value });
        const before = name;
        if (k === key) name = input.value.trim().replace(/\s+/g, " ");
        await saving.catch((error) => {
          name = before;
          throw error;
        });
        input.classList.remove("unsaved");
        const now = await call("GET", "/api/catalogue");
        flag.textContent = now.flags[now.rows.findIndex((each) => each[key] === name)] ?? "";
        note(true);
      }, errorNote);
      return make("td", {}, input);
    });
    const onclick = guarded(() => send(name, null).then(showCatalogue), errorNote);
    return make("tr", {}, ...cells, make("td", {}, make("button", { onclick }, "Remove")), flag);
  }

  const newCells = columns.map((column) => box(column, ""));
  const add = guarded(() =>
    send(null, Object.fromEntries(columns.map((column, k) => [column.name, newCells[k].value]))).then(showCatalogue), errorNote);
  byId("plants").replaceChildren(
    make("tr", {}, ...columns.map(({ name, unit }) => make("th", {}, unit ? `${name}, ${unit}` : name))),
    make("tr", { id: "new-plant" }, ...newCells.map((input) => make("td", {}, input)), make("td", {}, make("button", { onclick: add }, "Add"))),
    ...rows.map(plantRow),
  );
  note(own);
  showText(errorNote, found);
}
