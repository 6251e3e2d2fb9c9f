// What is beside the photo. Each list is built anew only if it has changed, so that it keeps the focus.

// Worst first.
const VERDICTS = {
  "restored": "blurred", "no-reliable-blur": "unsure", "already-sharp": "sharp", "failed": "failed",
};

function fill(element, key, build) {
  if (element.dataset.key === key) return;
  element.dataset.key = key;
  element.replaceChildren(...build());
}

function showVerdict(element, verdict) {
  element.className = `verdict ${verdict ?? ""}`;
  setText(element, VERDICTS[verdict] ?? "not checked");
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
  byId("details").hidden = !blurs.some((blur) => blur.edition === edition);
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

/** The work for this photo comes first. Save all has a bar of its own. */
function showWork({ tasks, photos, checks_all }, current) {
  const single = tasks.filter(({ is_batch }) => !is_batch);
  const task = single.find(({ photo }) => photo === current) ?? single[0];
  byId("work").hidden = !task;
  byId("resume").hidden = tasks.length > 0 || checks_all || photos.every(({ verdict }) => verdict);
  setText(byId("resume"), photos[current].verdict ? "Check the other photos" : "Find the blur");
  if (!task) return;
  setText(byId("work-name"), task.label + (task.photo === current ? "" : `: ${photos[task.photo].name}`));
  byId("cancel").value = task.number;
  byId("progress").value = task.fraction;
}

/** With no try, the slider rests at its left end. */
function showFinish({ photos, tasks, photo: { saved } }, current, attempt, canSlide, hasMovedOn) {
  const { is_upload } = photos[current];
  const strength = attempt?.strength ?? "off";
  Object.assign(byId("strength"), { disabled: !canSlide, value: attempt ? Math.log2(strength) : -2, ariaValueText: strength });
  setText(byId("strength-value"), strength);
  byId("save").disabled = !attempt || tasks.some(({ label, photo }) => label === "Saving" && photo === current);
  setText(byId("save"), is_upload ? "Download" : "Save");
  byId("saved").hidden = !saved;
  setText(byId("saved"), `${hasMovedOn ? "An earlier try is in" : is_upload ? "Made" : "Saved"} ${saved?.photo}`);
  byId("repeat").hidden = !saved?.command;
  setText(byId("command"), saved?.command ?? "");
}
