// What the page remembers, and what each control does.

const POLL = { busy: 150, idle: 1000 };
const SAME_TRY = 1500; // milliseconds within which a further move of the slider changes the try that it made

const viewer = new Viewer(complain);
const tools = new Tools(viewer, (tool, points) => act("search", { tool, points }));
const memories = new Map();
let [photo, state, complaint, polls, timer] = [0, null, "", 0, null];

function memory() {
  if (!memories.has(photo)) memories.set(photo, { blurs: [], tries: [], current: -1, against: -1, suggested: null });
  return memories.get(photo);
}

function complain(error) {
  complaint = error.message;
  Object.assign(byId("message"), { textContent: complaint, className: "error" });
}

async function act(name, body) {
  complaint = "";
  await post(photo, name, body).catch((error) => {
    if (error.status !== 409) return complain(error);
    byId("question").textContent = error.message;
    const dialog = Object.assign(byId("asking"), { returnValue: "" });
    dialog.onclose = () => dialog.returnValue === "replace" && act(name, { ...body, replace: true });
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
    own.blurs.push(...state.photo.blurs);
    const { suggested, edition, is_stale } = state.photo;
    if (edition !== own.edition) Object.assign(own, { edition, tries: [], current: -1, against: -1, suggested: null });
    if (is_stale) return act("open", { tab });
    if (suggested !== own.suggested && own.blurs[suggested]) {
      own.suggested = suggested;
      tools.choose("move");
      attempt(suggested);
    }
    render();
  } catch (error) {
    complain(error);
  }
  if (turn === polls) timer = setTimeout(poll, state?.tasks.length ? POLL.busy : POLL.idle);
}

/** Goes to the try with this blur and strength, which is made if there is none. */
function attempt(blur, strength, bySlider = false) {
  const own = memory();
  const [last, now] = [own.tries[own.current], performance.now()];
  strength ??= last?.strength ?? state.strength;
  if (bySlider && last.slid > now - SAME_TRY && own.current === own.tries.length - 1 && own.against !== own.current) own.tries.pop();
  own.current = own.tries.findIndex((other) => other.blur === blur && other.strength === strength);
  if (own.current < 0) {
    const name = `${own.tries.length + 1}. ${own.blurs[blur].source}, ${own.blurs[blur].length} px, strength ${strength}`;
    own.current = own.tries.push({ blur, strength, name, slid: bySlider ? now : undefined }) - 1;
  }
  render();
}

function render() {
  const [own, { size, message, is_error, saved, path }] = [memory(), state.photo];
  const [{ name, verdict }, current] = [state.photos[photo], own.tries[own.current]];
  const isUnread = verdict === "failed" && !size;
  document.title = `${name} – unblur`;
  Object.assign(byId("name"), { textContent: name, title: path });
  showVerdict(Object.assign(byId("verdict"), { hidden: !verdict }), verdict);
  Object.assign(byId("failure"), { hidden: !isUnread, textContent: `${name}: ${message}` });
  Object.assign(byId("message"), { textContent: isUnread ? "" : complaint || message, className: complaint || is_error ? "error" : "" });
  showWork(state, photo);
  showStrip(state.photos, photo, open);
  showCandidates(photo, own, current?.blur, attempt);
  showTries(photo, own, (number) => attempt(own.tries[number].blur, own.tries[number].strength));
  byId("harder").disabled = !size;
  byId("finish").disabled = !current;
  const strength = current?.strength ?? state.strength;
  Object.assign(byId("strength"), { value: Math.log2(strength), ariaValueText: strength });
  byId("strength-value").textContent = strength;
  byId("saved").hidden = !saved;
  for (const [id, text] of [["saved-photo", saved?.photo], ["command", saved?.command]]) fill(byId(id), `${text}`, () => [text]);

  const shown = [photo, size && { rows: size[0], columns: size[1], edition: own.edition }, own.tries[own.against] ?? null, current ?? null];
  if (JSON.stringify(shown) !== render.shown) viewer.show(...shown);
  render.shown = JSON.stringify(shown);
}

async function open(number) {
  if (state && !(number in state.photos)) return;
  [photo, render.shown] = [number, null];
  clearTimeout(timer);
  polls++;
  tools.choose("move");
  viewer.show(photo, null, null, null);
  byId("finish").disabled = true;
  byId("strip").children[number]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  await act("open", { tab });
}

function save() {
  const { blur, strength } = memory().tries[memory().current] ?? {};
  if (strength) act("save", { blur, strength });
}

const actualSize = () => viewer.zoom(1 / (viewer.scale * devicePixelRatio));
const KEYS = {
  "+": () => viewer.zoom(2), "=": () => viewer.zoom(2), "-": () => viewer.zoom(0.5), "0": () => viewer.fit(), "1": actualSize,
  "b": () => viewer.divide(viewer.split < 1 ? 1 : 0), "n": () => open(photo + 1), "p": () => open(photo - 1),
  "Escape": () => tools.choose("move"),
};
for (const tool of Object.keys(ADVICE)) {
  KEYS[tool[0]] = () => {
    tools.choose(tool);
    viewer.canvas.focus();
  };
}
addEventListener("keydown", (event) => {
  if (byId("asking").open || event.altKey) return;
  const action = event.ctrlKey || event.metaKey ? event.key === "s" && save : event.target.tagName !== "SELECT" && KEYS[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});

const CLICKS = {
  in: KEYS["+"], out: KEYS["-"], fit: KEYS["0"], actual: actualSize, save,
  cancel: () => act("cancel", { task: byId("cancel").value }), harder: () => act("search", { tool: "harder" }), resume: () => act("resume"),
};
for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = () => action();
byId("strength").oninput = ({ target }) => {
  attempt(memory().tries[memory().current].blur, Number((2 ** target.value).toFixed(2)), true);
};
byId("against").onchange = ({ target }) => {
  memory().against = target.selectedIndex - 1;
  render();
};
open(0);
