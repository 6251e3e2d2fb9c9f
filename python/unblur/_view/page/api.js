// Requests to the server, and helpers for the document. Text from outside is only ever set as text.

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

/** Only if it differs, so that a selection stays and a screen reader does not repeat it. */
function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

function address(photo, name, values = {}) {
  return `${photo === null ? "" : `/${photo}`}/${name}?${new URLSearchParams({ ...values, token })}`;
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

/** Fetches small pictures one at a time. A browser has few connections, and the photo itself must not wait for one. */
class PictureQueue {
  /** So many pictures are remembered. */
  constructor(most = 60) {
    Object.assign(this, { most, known: new Map(), last: Promise.resolve() });
  }

  show(image, url) {
    if (image.wanted === url) return;
    image.wanted = url;
    if (this.known.has(url)) image.src = this.known.get(url).src;
    else this.last = this.last.then(() => this.fetch(image, url)).catch(() => {}); // the photo's own message says why
  }

  async fetch(image, url) {
    if (image.wanted !== url) return;
    if (!image.isConnected) return void (image.wanted = null);
    if (!this.known.has(url)) this.known.set(url, await loadedPicture(url));
    image.src = this.known.get(url).src;
    for (const [old, picture] of [...this.known].slice(0, -this.most)) {
      this.known.delete(old);
      release(picture);
    }
  }
}

const post = (photo, name, body = {}) => request(address(photo, name), { method: "POST", body: JSON.stringify(body) });
