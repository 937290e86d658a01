export const byId = (id) => document.getElementById(id);

// Text is only ever put in as text.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function tell(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

// Calls go one after another, so that an answer never shows an older state than the one before.
let last = Promise.resolve();
export function call(method, path, body) {
  const isFile = body instanceof Blob;
  const options = { method, headers: { "X-Cosim": "1" }, body: isFile ? body : JSON.stringify(body) };
  if (body && !isFile) options.headers["Content-Type"] = "application/json";
  const answer = last.then(async () => {
    if (isFile && body.size > 25e6) throw new Error("The file is larger than the limit of 25 MB.");
    const response = await fetch(path, options).catch(() => {
      throw new Error("The server does not answer, so nothing was saved. Start it again: cosim site serve");
    });
    const found = await response.json();
    if (!response.ok) throw new Error(found.error);
    return found;
  });
  last = answer.catch(() => {});
  return answer;
}

// A handler whose failure is shown in `place`.
export const guarded = (work, place = byId("alert")) => async (...given) => {
  try {
    tell(place, "");
    await work(...given);
  } catch (error) {
    tell(place, error.message);
  }
};

export const sitePath = (id) => `/api/sites/${encodeURIComponent(id)}`;
