export const byId = (id) => document.getElementById(id);

// Strings among the children are added as text, never as HTML.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function showText(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

// Requests are sent one at a time, so that responses arrive in order.
let last = Promise.resolve();
export function call(method, path, body) {
  const isFile = body instanceof Blob;
  const options = { method, headers: { "X-Cosim": "1" }, body: isFile ? body : JSON.stringify(body) };
  if (body && !isFile) options.headers["Content-Type"] = "application/json";
  const result = last.then(async () => {
    if (isFile && body.size > 25e6) throw new Error("The file is larger than the limit of 25 MB.");
    const response = await fetch(path, options).catch(() => {
      throw new Error("The server does not respond, so nothing was saved. Start it again: cosim site serve");
    });
    const found = await response.json();
    if (!response.ok) throw new Error(found.error);
    return found;
  });
  last = result.catch(() => {});
  return result;
}

// Wraps an event handler so that any error is shown in the element `place`.
export const guarded = (work, place = byId("alert")) => async (...given) => {
  try {
    showText(place, "");
    await work(...given);
  } catch (error) {
    showText(place, error.message);
  }
};

export const sitePath = (id) => `/api/sites/${encodeURIComponent(id)}`;
