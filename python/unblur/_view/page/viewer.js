// The stage: where the photo lies on it, the divider, and a canvas on top for what is marked.

const MOST_ZOOM = 32;
const SETTLING = 120; // milliseconds without a move, after which pictures are fetched
// Beyond this many, the photo's pixels are never fetched finer than the screen's.
const MOST_PIXELS = 8e6;
// A browser rounds an element's size, but not its transform. So each picture has this size, and is then transformed.
const LAID_OUT = 1200;

class Viewer {
  constructor(failed) {
    this.canvas = byId("canvas");
    this.sides = ["left", "right"].map(() => new Side(() => this.redraw(), failed));
    Object.assign(this, { scale: 1, x: 0, y: 0, split: 0.5, isFitted: true, size: null, overlays: [], awaited: 0 });
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.moved())).observe(byId("stage"));
    this.canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(2 ** (-Math.max(-100, Math.min(100, event.deltaY * (event.deltaMode ? 30 : 1))) / 250), event.offsetX, event.offsetY);
    }, { passive: false });
    const divider = byId("divider");
    divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
    divider.onpointermove = (event) => {
      const { left, width } = this.canvas.getBoundingClientRect();
      if (divider.hasPointerCapture(event.pointerId)) this.divide((event.clientX - left) / width);
    };
    divider.onkeydown = (event) => {
      const split = { ArrowLeft: this.split - 0.05, ArrowRight: this.split + 0.05, Home: 0, End: 1 }[event.key];
      if (split !== undefined) this.divide(split);
    };
  }

  get width() { return byId("stage").clientWidth; }
  get height() { return byId("stage").clientHeight; }

  /** `left` and `right` are tries with a `name`, or null for the photo as it is. Without a `size`, nothing is shown. */
  show(photo, size, left, right) {
    const isNew = photo !== this.photo || !this.size || size?.edition !== this.size.edition;
    Object.assign(this, { photo, size, names: left ? [left.name, right?.name] : ["Before", "After"], compares: Boolean(size && right) });
    [left, right].forEach((attempt, index) => this.sides[index].show(photo, size, attempt));
    if (isNew) this.fit();
    this.load();
  }

  fitting() {
    return Math.min(this.width / this.size.columns, this.height / this.size.rows, MOST_ZOOM);
  }

  fit() {
    if (this.size && this.width) this.scale = this.fitting();
    this.isFitted = true;
    this.moved();
  }

  /** The point of the canvas at `x` and `y` stays where it is. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    if (!this.size) return;
    const scale = Math.max(Math.min(this.fitting(), 1 / devicePixelRatio), Math.min(this.scale * factor, MOST_ZOOM));
    const ratio = scale / this.scale;
    Object.assign(this, { scale, x: x - (x - this.x) * ratio, y: y - (y - this.y) * ratio, isFitted: false });
    this.moved();
  }

  pan(right, down) {
    Object.assign(this, { x: this.x + right, y: this.y + down, isFitted: false });
    this.moved();
  }

  divide(split) {
    this.split = Math.max(0, Math.min(1, split));
    this.redraw();
  }

  toPhoto(x, y) { return [(x - this.x) / this.scale, (y - this.y) / this.scale]; }
  toCanvas([x, y]) { return [x * this.scale + this.x, y * this.scale + this.y]; }

  moved() {
    if (this.size) { // any point of the photo can be brought to the middle, and no farther
      const placed = (at, room, length) =>
        this.isFitted ? (room - length) / 2 : Math.max(room / 2 - length, Math.min(at, room / 2));
      this.x = placed(this.x, this.width, this.size.columns * this.scale);
      this.y = placed(this.y, this.height, this.size.rows * this.scale);
    }
    this.redraw();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.load(), SETTLING);
  }

  load() {
    clearTimeout(this.timer);
    this.timer = null;
    this.redraw();
    if (!this.size) return;
    const [[left, top], [right, bottom]] = [this.toPhoto(0, 0), this.toPhoto(this.width, this.height)];
    const box = {
      left: Math.max(0, Math.floor(left)), right: Math.min(this.size.columns, Math.ceil(right)),
      top: Math.max(0, Math.floor(top)), bottom: Math.min(this.size.rows, Math.ceil(bottom)),
    };
    const exact = 1 / (this.scale * devicePixelRatio) - 1e-6;
    const nearest = Math.max(1, Math.round(exact));
    const step = (box.right - box.left) * (box.bottom - box.top) > MOST_PIXELS * nearest ** 2 ? Math.ceil(exact) : nearest;
    this.sides.slice(0, this.compares ? 2 : 1).forEach((side) => side.load(box, step));
  }

  redraw() {
    byId("stage").ariaBusy = "true";
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { canvas, width, height, sides } = this;
    Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    if (this.size) this.overlays.forEach((overlay) => overlay(context));
    document.querySelectorAll(".side").forEach((frame, index) => {
      const shows = index ? this.compares : this.size;
      this.drawSide(frame, shows ? sides[index].visible() : [], index * Math.round(this.split * width));
    });
    const isBusy = sides.map((side, index) => Boolean(this.size && side.isBusy && (!index || this.compares)));
    ["left-name", "right-name"].forEach((id, index) => {
      Object.assign(byId(id), { hidden: !this.compares, textContent: this.names?.[index] + (isBusy[index] ? " …" : "") });
    });
    Object.assign(byId("divider"), { hidden: !this.compares, ariaValueNow: Math.round(100 * this.split) });
    byId("divider").style.left = `${100 * this.split}%`;
    byId("zoom").textContent = this.size ? `${Math.round(100 * this.scale * devicePixelRatio)}%` : "";
    byId("stage").ariaBusy = String(Boolean(this.timer || this.awaited) || isBusy.includes(true));
  }

  /** In whole pixels of the screen. Between them, a picture would be smoothed even at 1:1. */
  drawSide(frame, layers, from) {
    const images = layers.map((layer) => layer.image);
    if (images.length !== frame.children.length || images.some((image, index) => image !== frame.children[index])) {
      frame.replaceChildren(...images);
    }
    if (!this.size) return;
    const snapped = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
    const [zoom, side] = [this.scale * devicePixelRatio, snapped(LAID_OUT)];
    const [endX, endY] = this.toCanvas([this.size.columns, this.size.rows]).map((at) => Math.ceil(at) + 1);
    frame.style.clipPath = `polygon(${from}px 0, ${Math.max(from, endX)}px 0, ${Math.max(from, endX)}px ${endY}px, ${from}px ${endY}px)`;
    for (const { image, step, left, top, right, bottom } of layers) {
      const [x, y, width, height] = [left, top, right - left, bottom - top].map((length) => snapped(length * this.scale));
      Object.assign(image.style, {
        width: `${side}px`, height: `${side}px`,
        transform: `translate(${snapped(this.x) + x}px, ${snapped(this.y) + y}px) scale(${width / side}, ${height / side})`,
        imageRendering: step === 1 && (zoom >= 2 || Math.abs(zoom - 1) < 1e-6) ? "pixelated" : "auto",
      });
    }
  }
}
