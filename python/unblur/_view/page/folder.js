// The strip of photos, its order and its filter, and the progress of Save all.

const thumbnails = new PictureQueue(Infinity);
const plural = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;

class Folder {
  /** `open` gets a photo's number, and `changed` is called when other photos are to be shown. */
  constructor(open, changed) {
    Object.assign(this, { open, buttons: [], inSight: new Set(), shown: [] });
    this.sight = new IntersectionObserver((changes) => {
      for (const { target, isIntersecting } of changes) this.inSight[isIntersecting ? "add" : "delete"](target);
      this.fetchThumbnails();
    });
    byId("filter").append(...["", ...Object.keys(VERDICTS)].map((value) => make("option", { value })));
    byId("filter").onchange = byId("order").onchange = changed;
  }

  show({ photos, batch }, current) {
    this.photos = photos;
    byId("folder").hidden = photos.length < 2;
    photos.forEach((photo, number) => this.describe((this.buttons[number] ??= this.button(photo, number)), photo));
    const having = (verdict) => [...photos.keys()].filter((number) => !verdict || photos[number].verdict === verdict);
    for (const option of byId("filter").options) {
      const name = VERDICTS[option.value] ?? "all photos";
      setText(option, `${name[0].toUpperCase()}${name.slice(1)} (${having(option.value).length})`);
    }
    const rank = ({ verdict }) => [...Object.keys(VERDICTS), null].indexOf(verdict);
    const worse = (a, b) => rank(photos[a]) - rank(photos[b]) || photos[b].blur_size - photos[a].blur_size;
    this.shown = having(byId("filter").value);
    if (byId("order").value === "worst") this.shown.sort(worse);
    fill(byId("strip"), `${this.shown}`, () => this.shown.map((number) => this.buttons[number]));
    markPressed(byId("strip"), current);
    this.fetchThumbnails();
    this.showBatch(batch);
  }

  /** The photo so many places on from this one, among those that are shown. */
  beside(current, places) {
    const place = this.shown.indexOf(current);
    return this.shown[place < 0 ? 0 : place + places];
  }

  /** Only the strip is scrolled, and not the page. */
  reveal(number) {
    const [strip, button] = [byId("strip"), this.buttons[number]];
    if (!button?.isConnected) return;
    const start = button.offsetLeft;
    strip.scrollLeft = Math.min(start, Math.max(strip.scrollLeft, start + button.offsetWidth - strip.clientWidth));
  }

  button({ name }, number) {
    const parts = [make("img", { alt: "" }), make("span", { className: "name" }, name), make("span"), make("span", { className: "fate" })];
    const button = make("button", { value: number, title: name, onclick: () => this.open(number) }, ...parts);
    this.sight.observe(button);
    return button;
  }

  describe({ children: [, , badge, fate] }, { verdict, saves, is_unsaved }) {
    showVerdict(badge, verdict);
    setText(fate, is_unsaved ? "not saved" : saves ? "saved" : "");
  }

  fetchThumbnails() {
    for (const { value, firstChild } of this.inSight) {
      const { edition, verdict } = this.photos[value];
      if (edition || !verdict) thumbnails.show(firstChild, address(value, "thumbnail", { edition }));
    }
  }

  showBatch(batch) {
    const { total = 0, left = 0, fraction = 0, saved = 0, skipped = 0, failed = 0 } = batch ?? {};
    const verb = this.shown.every((number) => this.photos[number].is_upload) && this.shown.length ? "Download" : "Save";
    setText(byId("save-all"), byId("filter").value ? `${verb} these` : `${verb} all`);
    Object.assign(byId("save-all"), { hidden: left > 0, disabled: !this.shown.length });
    byId("batch").hidden = !left;
    byId("batch-progress").value = fraction;
    const stopped = total - saved - skipped - failed;
    const parts = left ? [`Saving ${total - left + 1} of ${total}`] : [
      `${plural(saved, "photo")} saved`,
      skipped && `${skipped} skipped, since ${skipped === 1 ? "its result exists" : "their results exist"}`,
      failed && `${failed} failed`,
      stopped && `stopped with ${stopped} to go`,
    ];
    setText(byId("batch-message"), batch ? parts.filter(Boolean).join("; ") : "");
  }
}
