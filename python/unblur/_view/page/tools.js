// The pointer and the keys on the canvas: moving about, and marking a subject, a region or a blur.

const IS_TOUCHED = matchMedia("(pointer: coarse)").matches;
// For each tool: what to do, and how to do it by the keys.
const ADVICE = {
  move: [IS_TOUCHED ? "Drag to move, and pinch to zoom." : "Drag to move, and scroll to zoom.", "The arrows, + and − do so too."],
  subject: [`${IS_TOUCHED ? "Tap" : "Click"} a subject, or paint over it and its blurred outline.`, "Or move it under the cross and press Enter."],
  erase: ["Paint over what is to stay as it is.", "Or move it under the cross and press Enter."],
  region: ["Drag around a part with clear edges.", "Or press Enter at two corners."],
  lamp: [`${IS_TOUCHED ? "Tap" : "Click"} the trail of a small lamp.`, "Or move it under the cross and press Enter."],
  streak: ["Zoom in, and trace one streak from end to end.", "Or press Enter at both ends."],
  disk: ["Zoom in, and drag across one disk of light.", "Or press Enter at both sides."],
};
const MOST_POINTS = 1000;
const BRUSHES = { subject: "#3ce6ff80", erase: "#00000080" };
// The brush's radius as a share of the stage's shorter side, so it is finer when zoomed in. A click may slip by so much of it.
const [BRUSH, SLIP] = [0.06, 0.3];

class Tools {
  /** `marked` gets a tool's name, its points and the brush's radius, in the photo's pixels. */
  constructor(viewer, marked) {
    Object.assign(this, { viewer, marked, points: [], byKeys: false });
    const { canvas } = viewer;
    viewer.overlays.push((context) => this.draw(context));
    for (const input of document.getElementsByName("tool")) input.onchange = () => this.choose(this.tool);
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && this.drag(event);
    canvas.onpointerup = () => !this.grip && this.finish();
    canvas.onpointercancel = () => this.choose(this.tool);
    canvas.onkeydown = (event) => this.key(event);
    canvas.onfocus = canvas.onblur = () => viewer.redraw();
    this.choose("move");
  }

  get tool() { return document.querySelector("[name=tool]:checked").value; }

  get isBrush() { return this.tool in BRUSHES; }
  get radius() { return (BRUSH * Math.min(this.viewer.width, this.viewer.height)) / this.viewer.scale; }
  get leastPoints() { return this.tool === "lamp" || this.isBrush ? 1 : 2; }

  /** A tool that is taken away gives way to moving. */
  allow(tool, isAllowed) {
    document.querySelector(`[name=tool][value=${tool}]`).disabled = !isAllowed;
    if (!isAllowed && this.tool === tool) this.choose("move");
  }

  choose(tool) {
    const input = document.querySelector(`[name=tool][value=${tool}]`);
    if (input.disabled) return;
    input.checked = true;
    this.viewer.canvas.className = tool;
    byId("advice").textContent = ADVICE[tool].slice(0, IS_TOUCHED ? 1 : 2).join(" ");
    this.points = [];
    this.viewer.redraw();
  }

  press(event) {
    this.viewer.canvas.setPointerCapture(event.pointerId);
    this.byKeys = false;
    this.grip = this.tool === "move" || event.button !== 0 ? [event.offsetX, event.offsetY] : null;
    this.points = this.grip ? [] : [this.viewer.toPhoto(event.offsetX, event.offsetY)];
  }

  drag({ offsetX, offsetY }) {
    if (this.grip) {
      this.viewer.pan(offsetX - this.grip[0], offsetY - this.grip[1]);
      this.grip = [offsetX, offsetY];
    } else if (this.points.length && this.tool !== "lamp") {
      const [point, [lastX, lastY]] = [this.viewer.toPhoto(offsetX, offsetY), this.points.at(-1)];
      if (this.isBrush && Math.hypot(point[0] - lastX, point[1] - lastY) < SLIP * this.radius) return;
      this.points = [...this.points.slice(0, this.tool === "streak" || this.isBrush ? MOST_POINTS : 1), point];
      this.viewer.redraw();
    }
  }

  finish() {
    const points = this.points.splice(0).map((point) => point.map((at) => Math.round(100 * at) / 100));
    if (this.viewer.size && points.length >= this.leastPoints) this.marked(this.tool, points, this.radius);
    this.viewer.redraw();
  }

  middle() { return this.viewer.toPhoto(this.viewer.width / 2, this.viewer.height / 2); }

  key(event) {
    const stride = event.shiftKey ? 4 : 60;
    const move = { ArrowLeft: [stride, 0], ArrowRight: [-stride, 0], ArrowUp: [0, stride], ArrowDown: [0, -stride] }[event.key];
    this.byKeys = true;
    if (move) {
      event.preventDefault();
      this.viewer.pan(...move);
    } else if (event.key === "Enter" && this.tool !== "move") {
      this.points.push(this.middle());
      if (this.points.length >= this.leastPoints) this.finish();
    }
    this.viewer.redraw();
  }

  draw(context) {
    const { viewer, tool } = this;
    const aims = tool !== "move" && viewer.canvas.matches(":focus") && (this.byKeys || viewer.canvas.matches(":focus-visible"));
    const points = [...this.points, ...(aims && this.points.length ? [this.middle()] : [])].map((point) => viewer.toCanvas(point));
    const path = new Path2D();
    if (this.isBrush && points.length) {
      const trail = new Path2D();
      [points[0], ...points].forEach((point) => trail.lineTo(...point));
      const pen = { strokeStyle: BRUSHES[tool], lineWidth: 2 * this.radius * viewer.scale, lineCap: "round", lineJoin: "round" };
      Object.assign(context, pen).stroke(trail);
    } else if (points.length > 1) {
      const [[x, y], [endX, endY]] = [points[0], points.at(-1)];
      if (tool === "region") path.rect(x, y, endX - x, endY - y);
      else if (tool === "disk") path.arc((x + endX) / 2, (y + endY) / 2, Math.hypot(endX - x, endY - y) / 2, 0, 2 * Math.PI);
      else points.forEach((point) => path.lineTo(...point));
    }
    if (aims) path.addPath(new Path2D(`M ${viewer.width / 2} ${viewer.height / 2} m -14 0 h 10 m 8 0 h 10 m -14 -14 v 10 m 0 8 v 10`));
    for (const [strokeStyle, lineWidth] of [["#000", 4], ["#ffe14d", 2]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
    }
  }
}
