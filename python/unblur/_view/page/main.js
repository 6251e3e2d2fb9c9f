// What the page remembers, and what each control does.

const POLL = { busy: 150, idle: 1000 };
const BESIDE = 16; // the divider goes so many pixels left of a restored part, which might else lie on the side of Before
const SAME_TRY = 1500; // milliseconds within which a further move of the slider changes the try that it made

const viewer = new Viewer(complain);
const overlays = new Overlays(viewer, complain);
const tools = new Tools(viewer, (tool, points, radius) => act(tool in BRUSHES ? "paint" : "search", { tool, points, radius }));
const folder = new Folder(open, render);
new Pinch(viewer, () => tools.choose(tools.tool));
const memories = new Map();
// What is to be downloaded once it is saved: photos, each with its count of saves so far, and a batch by its number.
const awaited = { photos: new Map(), batch: null };
let [photo, state, notice, polls, timer] = [null, null, null, 0, null];

function memory() {
  if (!memories.has(photo)) memories.set(photo, { blurs: [], tries: [], current: -1, against: -1, suggested: null });
  return memories.get(photo);
}

/** It takes the place of the photo's own message, until the next action. */
function tell(text, isError = false) {
  notice = text ? { text, isError } : null;
  showMessage();
}

function complain(error) {
  tell(error.message, true);
}

function showMessage() {
  const { message = "", is_error = false, size } = state?.photo ?? {};
  const { text, isError } = notice ?? { text: size ? message : "", isError: is_error };
  for (const id of ["message", "notice"]) {
    setText(byId(id), text);
    byId(id).className = isError ? "error" : "";
  }
}

async function act(name, body) {
  const about = photo;
  tell("");
  await post(about, name, body).catch((error) => {
    if (error.status !== 409) return name !== "open" && complain(error); // a photo that cannot be opened says so itself
    byId("question").textContent = error.message;
    const dialog = Object.assign(byId("asking"), { returnValue: "" });
    dialog.onclose = () => dialog.returnValue === "replace" && about === photo && act(name, { ...body, replace: true });
    dialog.showModal();
  });
  await poll();
}

async function poll() {
  clearTimeout(timer);
  const [turn, own] = [++polls, memory()];
  try {
    const answer = await (await request(address(photo, "state", { known: own.blurs.length }))).json();
    if (turn !== polls) return;
    state = answer;
    if (photo === null && state.photos.length) return open(0);
    if (state.photo?.is_stale) return act("open", { tab });
    if (state.photo) learn(own, state.photo);
    render();
    downloadWhatIsReady();
  } catch (error) {
    complain(error);
  }
  if (turn === polls) timer = setTimeout(poll, state?.tasks.length ? POLL.busy : POLL.idle);
}

function learn(own, { blurs, suggested, edition, place, box }) {
  own.blurs.push(...blurs);
  if (edition !== own.edition) Object.assign(own, { edition, tries: [], current: -1, against: -1, suggested: null, isLeft: false });
  if (place !== own.place) Object.assign(own, { place, current: -1, suggested: null, isLeft: false });
  if (suggested === own.suggested || !own.blurs[suggested]) return;
  own.suggested = suggested;
  if (!tools.isBrush) tools.choose("move");
  attempt(suggested);
  if (box) viewer.divide((viewer.toCanvas([box[1], 0])[0] - BESIDE) / viewer.width);
}

function downloadWhatIsReady() {
  for (const [number, saves] of awaited.photos) {
    if (state.photos[number].saves > saves && awaited.photos.delete(number)) download(address(number, "result")).catch(complain);
  }
  if (state.batch && state.batch.number === awaited.batch && !state.batch.left) {
    awaited.batch = null;
    if (state.batch.saved) download(address(photo, "archive")).catch(complain);
  }
}

/** Goes to the try with this blur and strength, which is made if there is none. No blur is the photo as it is. */
function attempt(blur, strength, bySlider = false) {
  const own = memory();
  const [last, now] = [own.tries[own.current], performance.now()];
  const isLens = [blur, last?.blur].some((number) => own.blurs[number]?.kind === "lens"); // its strength means another thing
  strength ??= last && (!isLens || last.blur === blur) ? last.strength : state.strength;
  if (bySlider && last?.slid > now - SAME_TRY && own.current === own.tries.length - 1 && own.against !== own.current) own.tries.pop();
  own.current = own.tries.findIndex((other) => other.blur === blur && other.strength === strength);
  own.isLeft = blur === null;
  if (own.current < 0 && !own.isLeft) {
    const name = `${own.tries.length + 1}. ${own.blurs[blur].source}, ${own.blurs[blur].length} px, strength ${strength}`;
    own.current = own.tries.push({ blur, strength, name, slid: bySlider ? now : undefined }) - 1;
  }
  render();
}

/** The blur that the slider acts on: that of the current try, or else the lens's own softness. */
function slidBlur({ tries, current, blurs, edition, place }) {
  return tries[current]?.blur ?? blurs.findLastIndex((blur) => blur.kind === "lens" && blur.edition === edition && blur.place === place);
}

/** Whether the try that is shown is another than the one that this tab had saved. */
function hasMovedOn({ asked = [], tries, current }, { saves }) {
  const last = asked.findLast((each) => each.saves < saves);
  return Boolean(last) && last.attempt !== tries[current];
}

/** The try that a photo is at, noted as one that is about to be saved. */
function attemptToSave(own, { saves }) {
  (own.asked ??= []).push({ attempt: own.tries[own.current], saves });
  return own.tries[own.current];
}

function render() {
  byId("welcome").hidden = photo !== null;
  byId("desk").hidden = photo === null;
  byId("target").hidden = false;
  setText(byId("most"), state.most_megabytes);
  showMessage();
  if (!state.photo) return;
  const [own, { size, message, path, is_stretched, place, box }] = [memory(), state.photo];
  const [{ name, verdict }, current] = [state.photos[photo], own.tries[own.current]];
  document.title = `${name} – unblur`;
  Object.assign(byId("name"), { textContent: name, title: path });
  showVerdict(Object.assign(byId("verdict"), { hidden: !verdict }), verdict);
  byId("failure").hidden = !(verdict === "failed" && !size);
  setText(byId("failure"), `${name}: ${message}`);
  byId("stretched").hidden = !(size && is_stretched);
  byId("helping").disabled = !size;
  byId("clear").disabled = !box;
  tools.allow("erase", box);
  tools.allow("region", !box);
  Object.assign(byId("everywhere"), { checked: render.wanted ?? place === "all", disabled: !state.can_go_everywhere });
  const isElsewhere = current && own.blurs[current.blur].place !== place; // an earlier try, which the outline does not fit
  overlays.show(photo, { ...state.photo, box: !isElsewhere && box }, !current);
  showWork(state, photo);
  folder.show(state, photo);
  showChoices(photo, state.photo, own.blurs, current?.blur, state.strength, attempt);
  showCandidates(photo, own, current?.blur, attempt);
  showTries(photo, own, (number) => attempt(own.tries[number].blur, own.tries[number].strength));
  showFinish(state, photo, current, slidBlur(own) >= 0, hasMovedOn(own, state.photos[photo]));

  const shown = [photo, size && { rows: size[0], columns: size[1], edition: own.edition }, own.tries[own.against] ?? null, current ?? null];
  if (JSON.stringify(shown) !== render.shown) viewer.show(...shown);
  render.shown = JSON.stringify(shown);
}

async function open(number) {
  if (number === undefined) return;
  [photo, render.shown, state.photo] = [number, null, null];
  clearTimeout(timer);
  polls++;
  tools.choose("move");
  viewer.show(photo, null, null, null);
  byId("choosing").hidden = byId("details").hidden = byId("save").disabled = byId("strength").disabled = true;
  folder.reveal(number);
  await act("open", { tab });
}

async function take(files, folders) {
  const refusals = [];
  let first;
  for (const [turn, file] of files.entries()) {
    tell(`Adding ${file.name}${files.length > 1 ? `, ${turn + 1} of ${files.length}` : ""} …`);
    try {
      const number = await upload(file, folders.includes(file.name), state?.most_megabytes);
      if (first === undefined) await open((first = number));
    } catch (error) {
      refusals.push(`${file.name}: ${error.message}`);
    }
  }
  await poll();
  tell(refusals.join(" "), true);
}

function save() {
  if (byId("save").disabled) return;
  const [{ blur, strength }, { is_upload, saves }] = [attemptToSave(memory(), state.photos[photo]), state.photos[photo]];
  if (is_upload) awaited.photos.set(photo, saves);
  byId("save").disabled = true;
  act("save", { blur, strength });
}

/** Each with the try that it is at. One for which the original was chosen is left out. */
function saveAll() {
  const known = (number) => (memories.get(number)?.edition === state.photos[number].edition ? memories.get(number) : null);
  const photos = folder.shown.filter((number) => !known(number)?.isLeft).map((number) => {
    const { blur, strength } = (known(number) && attemptToSave(known(number), state.photos[number])) ?? {};
    return { photo: number, blur, strength };
  });
  if (photos.some((each) => state.photos[each.photo].is_upload)) awaited.batch = (state.batch?.number ?? 0) + 1;
  act("save_all", { photos });
}

const actualSize = () => viewer.zoom(1 / (viewer.scale * devicePixelRatio));
const KEYS = {
  "+": () => viewer.zoom(2), "=": () => viewer.zoom(2), "-": () => viewer.zoom(0.5), "0": () => viewer.fit(), "1": actualSize,
  "b": () => viewer.divide(viewer.split < 1 ? 1 : 0), "n": () => open(folder.beside(photo, 1)), "p": () => open(folder.beside(photo, -1)),
  "Escape": () => tools.choose("move"),
};
for (const [key, tool] of Object.entries({ m: "move", o: "subject", e: "erase", r: "region", l: "lamp", s: "streak", d: "disk" })) {
  KEYS[key] = () => {
    tools.choose(tool);
    viewer.canvas.focus();
  };
}
addEventListener("keydown", (event) => {
  if (photo === null || byId("asking").open || event.altKey) return;
  const action = event.ctrlKey || event.metaKey ? event.key === "s" && save : event.target.tagName !== "SELECT" && KEYS[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});

const CLICKS = {
  "in": KEYS["+"], "out": KEYS["-"], "fit": KEYS["0"], "actual": actualSize, "save": save, "save-all": saveAll,
  "cancel": () => act("cancel", { task: byId("cancel").value }), "batch-cancel": () => act("cancel", { batch: true }),
  "harder": () => act("search", { tool: "harder" }), "resume": () => act("resume"), "clear": () => act("paint", { tool: "clear" }),
};
for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = () => action();
byId("strength").oninput = ({ target }) => attempt(slidBlur(memory()), Number((2 ** target.value).toFixed(2)), true);
byId("map").onchange = render;
byId("everywhere").onchange = async ({ target }) => {
  render.wanted = target.checked; // an answer that was on its way must not undo the tick
  await act("everywhere", { wanted: target.checked });
  render.wanted = null;
  render();
};
byId("against").onchange = ({ target }) => {
  memory().against = target.selectedIndex - 1;
  render();
};
awaitFiles(take);
poll();
