// Photos that are dropped or chosen go to the server, and their results come back as downloads.

/** Calls `take` with the files that are dropped or chosen, and the names of any folders among them. */
function awaitFiles(take) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    const folders = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter((entry) => entry?.isDirectory);
    take([...event.dataTransfer.files], folders.map(({ name }) => name));
  });
  byId("choose").onclick = byId("add").onclick = () => byId("files").click();
  byId("files").onchange = ({ target }) => {
    take([...target.files], []);
    target.value = "";
  };
}

/** The photo's number. */
async function upload(file, isFolder, mostMegabytes) {
  if (isFolder) throw new Error("this is a folder. Open it, and drop its photos.");
  if (file.size > mostMegabytes * 1e6) {
    throw new Error(`the page takes photos of up to ${mostMegabytes} MB. Give its name to unblur --view instead.`);
  }
  return (await (await request(address(null, "upload", { name: file.name }), { method: "POST", body: file })).json()).photo;
}

/** By way of memory, since a browser would keep the address, and so the key, with the file. */
async function download(url) {
  const response = await request(url);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename(?:\*=utf-8''(.*)|="(.*)")/);
  const link = make("a", { href: URL.createObjectURL(await response.blob()), download: plain ?? decodeURIComponent(encoded) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
