// The choices: one crop of the photo as it is and under each blur that is offered, in plain words.

const KINDS = {
  shake: "shake", defocus: "missed focus", subject: "moving subject", depth: "uneven focus",
};
// A blur is slight up to the first share of the photo's length, and strong from the second.
const [SLIGHT, STRONG] = [0.008, 0.025];
// A predicted gain from so many dB on is plain to see.
const CLEAR_GAIN = 1;

const choicePictures = new PictureQueue();

function plainName({ kind, source, length }, size) {
  if (kind === "lens") return "A little crisper";
  if (kind === "as marked") return `Your ${source.toLowerCase()}`;
  if (!KINDS[kind]) return "The given blur";
  const share = length / Math.max(...size);
  const words = `${share < SLIGHT ? "slight " : share >= STRONG ? "strong " : ""}${KINDS[kind]}`;
  return words[0].toUpperCase() + words.slice(1);
}

function prospect({ gain }, isBest) {
  if (gain === null) return "";
  return isBest ? "Best guess" : gain >= CLEAR_GAIN ? "Should help" : gain > 0 ? "May help" : "A long shot";
}

/** `choose` gets a blur's number, or null for the photo as it is. */
function showChoices(photo, { choices, crop, size, edition, suggested }, blurs, chosen, strength, choose) {
  const tile = (blur, name, remark = "") => {
    const picture = make("img", { alt: "" });
    const values = blur === null ? crop : { ...crop, blur, strength };
    choicePictures.show(picture, address(photo, "picture", { ...values, edition }));
    return make("button", { value: blur, onclick: () => choose(blur) }, picture, make("b", {}, name), make("span", {}, remark));
  };
  const key = JSON.stringify([photo, edition, crop, choices, suggested]);
  // While another part is searched, the last choices keep their room, so that the tools stay where they are.
  byId("choosing").inert = !crop && !byId("choosing").hidden && showChoices.edition === edition;
  if (byId("choosing").inert) return;
  showChoices.edition = edition;
  byId("choosing").hidden = !(crop && choices.length);
  fill(byId("original"), key, () => (crop ? [tile(null, "Original")] : []));
  fill(byId("choices"), key, () => (crop ? choices : []).map((blur) => {
    return tile(blur, ...[prospect(blurs[blur], blur === suggested), plainName(blurs[blur], size)].filter(Boolean));
  }));
  markPressed(byId("choosing"), chosen ?? null);
}
