// The pictures on one side of the divider. They are fetched for what is visible, and then for the whole photo.
// They are plain pictures, since a canvas gets wide colours wrong in a browser with no GPU.

const OVERVIEW_PIXELS = 1e6;
const DRAFT_PIXELS = 0.15e6;
const KEPT_LAYERS = 12;

class Side {
  /** `changed` is called when there is something new to draw, and `failed` with an error. */
  constructor(changed, failed) {
    Object.assign(this, { changed, failed, layers: [], turn: new AbortController(), isBusy: false });
  }

  /** Gives up the picture that is on its way, and the server then stops making it. */
  nextTurn() {
    this.turn.abort();
    return (this.turn = new AbortController());
  }

  /** `attempt` is { blur, strength }, or null for the photo as it is. */
  show(photo, size, attempt) {
    if (photo !== this.photo || size?.edition !== this.size?.edition) this.layers.splice(0).forEach((layer) => release(layer.image));
    const values = attempt ? { blur: attempt.blur, strength: attempt.strength } : {};
    Object.assign(this, { photo, size, values, key: JSON.stringify(values) });
    this.nextTurn();
  }

  /** Coarsest first. Until the first picture of a new try arrives, those of the last one stay. */
  visible() {
    if (this.layers.some((layer) => layer.key === this.key)) this.shownKey = this.key;
    const layers = this.layers.filter((layer) => layer.key === this.shownKey);
    return layers.sort((a, b) => b.step - a.step || b.isDraft - a.isDraft);
  }

  /** `box` is in the photo's pixels, and `step` of them make one of the screen's. A later call ends this one. */
  async load(box, step) {
    const turn = this.nextTurn();
    const whole = { left: 0, top: 0, right: this.size.columns, bottom: this.size.rows };
    const stepFor = (part, pixels) => Math.sqrt(((part.right - part.left) * (part.bottom - part.top)) / pixels);
    const draft = [box, Math.max(step, Math.ceil(stepFor(box, DRAFT_PIXELS))), true];
    const wanted = [[box, step, false], [whole, Math.ceil(stepFor(whole, OVERVIEW_PIXELS)), true]];
    try {
      for (const [part, each, isDraft] of "blur" in this.values ? [draft, ...wanted] : wanted) {
        if (turn !== this.turn) return;
        if (this.has(part, each, isDraft)) continue;
        this.isBusy = true;
        this.changed();
        await this.fetch(part, each, isDraft, turn);
      }
    } catch (error) {
      if (turn === this.turn) this.failed(error);
    }
    if (turn === this.turn) this.isBusy = false;
    this.changed();
  }

  has(box, step, isDraft) {
    const covers = (own) => own.left <= box.left && own.top <= box.top && own.right >= box.right && own.bottom >= box.bottom;
    return this.layers.some((own) => own.key === this.key && own.step <= step && own.isDraft <= isDraft && covers(own));
  }

  async fetch(box, step, isDraft, turn) {
    const [left, top] = [box.left, box.top].map((at) => Math.floor(at / step));
    const [right, bottom] = [box.right, box.bottom].map((at) => Math.ceil(at / step));
    const values = { ...this.values, left, top, columns: right - left, rows: bottom - top, step };
    const image = await loadedPicture(address(this.photo, "picture", isDraft ? { ...values, draft: 1 } : values), turn.signal);
    if (turn !== this.turn) return release(image);
    const place = { left: left * step, top: top * step, right: right * step, bottom: bottom * step };
    this.layers.push({ key: this.key, step, isDraft, image, ...place });
    const isWhole = (layer) => !layer.left && !layer.top && layer.right >= this.size.columns && layer.bottom >= this.size.rows;
    const overview = this.layers.findLast((layer) => layer.key === this.key && isWhole(layer));
    const spare = this.layers.filter((layer) => layer !== overview).slice(0, -KEPT_LAYERS);
    this.layers = this.layers.filter((layer) => !spare.includes(layer));
    spare.forEach((layer) => release(layer.image));
    this.changed();
  }
}
