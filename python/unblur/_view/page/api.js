// Requests to the server, and two helpers for the document. Text from outside is only ever set as text.

/** Kept for this host and port alone, which a cookie would not be. So a reload or another tab needs no token. */
function keptKey() {
  const { key } = document.documentElement.dataset;
  try {
    if (key) localStorage.key_of_unblur = key;
    return localStorage.key_of_unblur ?? "";
  } catch {
    return key; // the browser is set to keep nothing
  }
}

const token = keptKey();
const tab = String(Math.random());
history.replaceState(null, "", "/");
const byId = (id) => document.getElementById(id);

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function address(photo, name, values = {}) {
  return `/${photo}/${name}?${new URLSearchParams({ ...values, token })}`;
}

/** Throws an error with the server's message and `status`. */
async function request(url, options) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error("unblur has stopped. Start it again, and open the new address.");
  });
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response;
}

/** An element that shows the picture at this address, once it can be drawn at once. */
async function loadedPicture(url, signal) {
  const image = make("img", { alt: "", src: URL.createObjectURL(await (await request(url, { signal })).blob()) });
  await image.decode().catch(() => {}); // a browser may put off a large one
  return image;
}

const release = (image) => URL.revokeObjectURL(image.src);

const post = (photo, name, body = {}) => request(address(photo, name), { method: "POST", body: JSON.stringify(body) });
