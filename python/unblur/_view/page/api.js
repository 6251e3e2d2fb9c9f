// Requests to the server, and two helpers for the document. Text from outside is only ever set as text.

const token = new URLSearchParams(location.search).get("token");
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
  const response = await fetch(url, options).catch(() => {
    throw new Error("unblur has stopped. Start it again, and open the new address.");
  });
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response;
}

const post = (photo, name, body = {}) => request(address(photo, name), { method: "POST", body: JSON.stringify(body) });
