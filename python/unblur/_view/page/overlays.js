// What lies over the photo: the blur map, and the outline of the part that is restored.

const OUTLINE = 2;
const TINT = 0.3;

class Overlays {
  constructor(viewer, failed) {
    Object.assign(this, { viewer, failed, area: {}, map: {} });
    viewer.overlays.push((context) => this.draw(context));
  }

  /** The part is tinted until there is a result to see in it. */
  show(photo, { size, edition, place, box }, isTinted) {
    const showsMap = size && byId("map").checked;
    byId("legend").hidden = !showsMap;
    this.fetch(this.area, photo, box && address(photo, "area", { place }));
    this.fetch(this.map, photo, showsMap && address(photo, "blur_map", { edition }));
    if (isTinted !== this.isTinted) this.viewer.redraw();
    this.isTinted = isTinted;
  }

  /** The last picture of the same photo stays until the next one is there. */
  async fetch(slot, photo, url) {
    if (slot.url === url) return;
    slot.url = url;
    this.viewer.awaited++;
    this.viewer.redraw();
    const image = url && (await loadedPicture(url).catch(this.failed));
    const spare = slot.url === url ? slot.image : image;
    if (slot.url === url) Object.assign(slot, { image, photo });
    if (spare) release(spare);
    this.viewer.awaited--;
    this.viewer.redraw();
  }

  draw(context) {
    const { x, y, scale, size, photo } = this.viewer;
    const lay = (slot, globalCompositeOperation, globalAlpha = 1, right = 0, down = 0) => {
      if (!slot.image?.naturalWidth || slot.photo !== photo) return;
      Object.assign(context, { globalCompositeOperation, globalAlpha });
      context.drawImage(slot.image, x + right, y + down, size.columns * scale, size.rows * scale);
    };
    context.save();
    for (const right of [-OUTLINE, OUTLINE]) for (const down of [-OUTLINE, OUTLINE]) lay(this.area, "source-over", 1, right, down);
    lay(this.area, "destination-out", this.isTinted ? 1 - TINT : 1);
    lay(this.map, "destination-over");
    context.restore();
  }
}
