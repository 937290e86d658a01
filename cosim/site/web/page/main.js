import { showAssessment } from "./assessment.js";
import { showCatalogue } from "./catalogue.js";
import { byId, call, guarded, make, sitePath, showText } from "./common.js";
import { buildForm, fillForm } from "./form.js";
import { drawMap } from "./map.js";

// The address keeps the river and the site, so a reload returns to them.
const address = new URLSearchParams(location.hash.slice(1));
let river = address.get("river"), selected = address.get("site"), sites = [], latestRefresh = 0;

async function refresh() {
  const thisRefresh = ++latestRefresh;
  const folder = await call("GET", "/api/folder");
  const current = folder.rivers.find(({ name }) => name === river) ?? folder.rivers.find(({ name }) => name) ?? folder.rivers[0];
  const here = folder.sites.filter((site) => site.river === current?.name);
  const chosen = here.find(({ id }) => id === selected);
  const site = chosen && await call("GET", sitePath(chosen.id));
  if (thisRefresh !== latestRefresh) return;
  [river, selected, sites] = [current?.name ?? null, chosen?.id ?? null, here];
  history.replaceState(null, "", `#${new URLSearchParams({ river: river ?? "", site: selected ?? "" })}`);

  byId("river").replaceChildren(...folder.rivers.map(({ name }) => new Option(name || "(no river)", name, false, name === river)));
  byId("picture").disabled = !river;
  byId("sites").replaceChildren(...here.map(({ id, name }) =>
    make("button", { className: id === selected ? "chosen" : "", onclick: () => handlers.select(id) }, name)));
  showText(byId("folder"), `Every change is saved at once, in ${folder.folder}`);
  showText(byId("hint"), !current ? "Add a river, give it a picture of its map, and click where a site is."
    : chosen && !("x" in chosen) ? `Click the map to place ${chosen.name}.`
    : "Click the map to add a site. Click a site to select it, and drag it to move it.");
  fillForm(selected, site);
  showAssessment(selected, site, handlers.remove);
  const errors = [...folder.errors];
  if (!await drawMap(current, here, selected, handlers)) errors.push(`The picture ${current.map} cannot be shown.`);
  if (errors.length) showText(byId("alert"), errors.join("\n"));
}

const thenRefresh = (work) => guarded(async (...given) => {
  await work(...given);
  await refresh();
});
const change = (id, changes) => call("PATCH", sitePath(id), { changes });

const handlers = {
  select: thenRefresh((id) => { selected = id; }),
  move: thenRefresh(async (id, x, y) => {
    selected = id;
    await change(id, { "map.x": x, "map.y": y });
  }),
  add: thenRefresh(async (x, y) => {
    if (sites.some((site) => site.id === selected && !("x" in site))) await change(selected, { "map.x": x, "map.y": y });
    else selected = (await call("POST", "/api/sites", { river: river ?? "", x, y })).id;
  }),
  remove: thenRefresh(async (id) => {
    if (confirm(`Delete this site? ${id}.toml is moved into the folder "deleted".`)) await call("DELETE", sitePath(id));
  }),
  attach: thenRefresh((id, file) =>
    call("PUT", `${sitePath(id)}/record?${new URLSearchParams({ name: file?.name ?? "" })}`, file ?? new Blob())),
  async change(id, key, value) {
    const refusal = await change(id, { [key]: value }).then(() => "", (error) => error.message);
    if (!refusal) guarded(refresh)();
    return refusal;
  },
};

buildForm(handlers);
byId("river").onchange = thenRefresh(({ target }) => { river = target.value; });
byId("new-river").onsubmit = thenRefresh(async (event) => {
  event.preventDefault();
  const name = event.target.river.value.trim();
  await call("POST", "/api/rivers", { name });
  river = name;
  event.target.reset();
});
byId("picture").onchange = thenRefresh(async ({ target }) => {
  const [file] = target.files;
  if (file) await call("PUT", `/api/map?${new URLSearchParams({ river })}`, file).finally(() => { target.value = ""; });
});
byId("open-catalogue").onclick = guarded(() => showCatalogue().then(() => byId("catalogue").showModal()));
byId("catalogue").onclose = guarded(refresh);
// The files may have been edited while the page was hidden.
document.addEventListener("visibilitychange", () => document.hidden || guarded(refresh)());
guarded(refresh)();
