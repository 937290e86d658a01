import { byId } from "./common.js";

// Positions are in pixels of the picture, or of a blank sheet of this size.
const BLANK = { width: 1000, height: 640 };
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const svg = byId("map");
const sizes = new Map();

function shape(tag, attributes, ...children) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

async function sizeOf(address) {
  if (!sizes.has(address)) {
    const picture = Object.assign(new Image(), { src: address });
    await picture.decode();
    sizes.set(address, { width: picture.naturalWidth, height: picture.naturalHeight });
  }
  return sizes.get(address);
}

// `handlers` has add(x, y), select(id), move(id, x, y) and remove(id). Returns false if the picture fails to load.
export async function drawMap(river, sites, selected, handlers) {
  const address = river?.map && `/api/map?${new URLSearchParams({ river: river.name, file: river.map })}`;
  const picture = address && await sizeOf(address).catch(() => null);
  const placed = sites.filter((site) => "x" in site && "y" in site);
  const { width, height } = picture || BLANK;
  const right = Math.max(width, ...placed.map((site) => site.x));
  const bottom = Math.max(height, ...placed.map((site) => site.y));
  const scale = Math.max(right / svg.parentElement.clientWidth, bottom / (0.56 * innerHeight));
  const within = (x, y) => [Math.min(Math.max(x, 0), right), Math.min(Math.max(y, 0), bottom)].map(Math.round);
  const placeOf = (event) => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return within(point.x, point.y);
  };

  function marker(site) {
    const isBeside = ({ x, y }) => x > site.x && x - site.x < 110 * scale && Math.abs(y - site.y) < 18 * scale;
    const leftwards = site.x > right - 130 * scale || (site.x > 130 * scale && placed.some(isBeside));
    const label = shape("text", leftwards ? { x: -12, y: 4, "text-anchor": "end" } : { x: 12, y: 4 }, site.name);
    const kind = site.id === selected ? "marker selected" : "marker";
    const group = shape("g", { class: kind, tabindex: 0, role: "button", "aria-label": site.name }, shape("circle", { r: 8 }), label);
    const put = (x, y) => group.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    put(site.x, site.y);
    let down = null;
    const dragged = (event) => down && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
    const target = (event) => {
      const [from, to] = [placeOf(down), placeOf(event)];
      return within(site.x + to[0] - from[0], site.y + to[1] - from[1]);
    };
    group.onpointerdown = (event) => {
      down = event;
      group.setPointerCapture(event.pointerId);
    };
    group.onpointermove = (event) => dragged(event) && put(...target(event));
    group.onpointerup = (event) => {
      if (dragged(event)) handlers.move(site.id, ...target(event));
      else if (down) handlers.select(site.id);
      down = null;
    };
    group.onkeydown = (event) => {
      const step = STEPS[event.key];
      if (step) handlers.move(site.id, ...within(site.x + 5 * scale * step[0], site.y + 5 * scale * step[1]));
      else if (event.key === "Enter" || event.key === " ") handlers.select(site.id);
      else if (event.key === "Delete") handlers.remove(site.id);
      else return;
      event.preventDefault();
    };
    return group;
  }

  const background = picture
    ? shape("image", { href: address, width, height })
    : shape("rect", { class: "blank", width: right, height: bottom });
  background.onclick = (event) => handlers.add(...placeOf(event));
  const focused = svg.contains(document.activeElement);
  svg.setAttribute("viewBox", `0 0 ${right} ${bottom}`);
  svg.replaceChildren(background, ...placed.map(marker));
  if (focused) svg.querySelector(".selected")?.focus();
  return !address || Boolean(picture);
}
