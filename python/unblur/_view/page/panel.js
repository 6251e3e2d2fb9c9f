// The lists beside and below the photo. Each is built anew only if it has changed, so that it keeps the focus.

const VERDICTS = {
  "restored": "blurred", "already-sharp": "sharp", "no-reliable-blur": "unsure", "failed": "cannot be read",
};

function fill(element, key, build) {
  if (element.dataset.key === key) return;
  element.dataset.key = key;
  element.replaceChildren(...build());
}

function showVerdict(element, verdict) {
  Object.assign(element, { className: `verdict ${verdict ?? ""}`, textContent: VERDICTS[verdict] ?? "not checked" });
}

function markPressed(parent, number) {
  for (const button of parent.querySelectorAll("button")) button.ariaPressed = String(button.value === String(number));
}

/** The newest search comes first. */
function showCandidates(photo, { blurs, edition }, chosen, choose) {
  fill(byId("candidates"), `${photo} ${edition} ${blurs.length}`, () => {
    const groups = [];
    blurs.forEach((blur, number) => {
      if (blur.edition !== edition) return;
      if (blur.search !== groups[0]?.search) groups.unshift({ search: blur.search, source: blur.source, buttons: [] });
      const gain = blur.gain === null ? "" : `${blur.gain >= 0 ? "+" : "−"}${Math.abs(blur.gain).toFixed(1)} dB`;
      const parts = [make("img", { src: blur.picture, alt: "" }), make("b", {}, gain), make("span", {}, blur.kind)];
      const title = gain && `Predicted to gain ${gain}`;
      groups[0].buttons.push(make("button", { value: number, title, onclick: () => choose(number) }, ...parts, make("span", {}, `${blur.length} px`)));
    });
    return groups.map(({ source, buttons }) => make("div", {}, make("h3", {}, source), make("div", { className: "group" }, ...buttons)));
  });
  markPressed(byId("candidates"), chosen);
}

function showTries(photo, { tries, blurs, current, against }, choose) {
  const key = `${photo} ${tries.map((attempt) => attempt.name)}`;
  fill(byId("tries"), key, () => tries.map((attempt, number) => {
    const picture = make("img", { src: blurs[attempt.blur].picture, alt: "" });
    return make("button", { value: number, onclick: () => choose(number) }, picture, attempt.name);
  }));
  markPressed(byId("tries"), current);
  fill(byId("against"), key, () => ["Original", ...tries.map((attempt) => attempt.name)].map((name) => make("option", {}, name)));
  byId("against").selectedIndex = against + 1;
  byId("history").hidden = !tries.length;
}

function showStrip(photos, current, open) {
  const strip = byId("strip");
  fill(strip, "all", () => photos.map(({ name }, number) => {
    const picture = make("img", { loading: "lazy", src: address(number, "thumbnail"), alt: "" });
    picture.onerror = () => picture.classList.add("broken");
    return make("button", { value: number, title: name, onclick: () => open(number) }, picture, make("span", { className: "name" }, name), make("span"));
  }));
  photos.forEach(({ verdict }, number) => showVerdict(strip.children[number].lastChild, verdict));
  markPressed(strip, current);
  strip.hidden = photos.length < 2;
}

function showWork({ tasks, photos, checks_all }, current) {
  const task = tasks.find(({ photo }) => photo === current) ?? tasks[0];
  byId("work").hidden = !task;
  byId("resume").hidden = Boolean(task) || checks_all || photos.every(({ verdict }) => verdict);
  byId("resume").textContent = photos[current].verdict ? "Check the other photos" : "Find the blur";
  if (!task) return;
  byId("work-name").textContent = task.label + (task.photo === current ? "" : `: ${photos[task.photo].name}`);
  byId("cancel").value = task.number;
  byId("progress").value = task.fraction;
}
