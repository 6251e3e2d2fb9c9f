// Two fingers on the stage zoom and move the photo, whatever the first one had begun.

class Pinch {
  /** `began` is called when a second finger lands. */
  constructor(viewer, began) {
    const [stage, fingers] = [byId("stage"), new Map()];
    const grasp = () => {
      const [[x, y], [otherX, otherY]] = fingers.values();
      const { left, top } = stage.getBoundingClientRect();
      return { x: (x + otherX) / 2 - left, y: (y + otherY) / 2 - top, spread: Math.max(Math.hypot(x - otherX, y - otherY), 1) };
    };
    let isPinching = false; // until the last finger has lifted
    const listen = (name, action) => stage.addEventListener(name, (event) => {
      if (event.pointerType !== "touch") return;
      action(event);
      if (isPinching) event.stopPropagation();
      isPinching &&= fingers.size > 0;
    }, { capture: true });

    listen("pointerdown", ({ pointerId, clientX, clientY, isPrimary }) => {
      if (isPrimary) fingers.clear();
      fingers.set(pointerId, [clientX, clientY]);
      isPinching = fingers.size > 1;
      if (isPinching) began();
    });
    listen("pointermove", ({ pointerId, clientX, clientY }) => {
      const before = fingers.size > 1 && grasp();
      fingers.set(pointerId, [clientX, clientY]);
      if (!before) return;
      const after = grasp();
      viewer.zoom(after.spread / before.spread, before.x, before.y);
      viewer.pan(after.x - before.x, after.y - before.y);
    });
    for (const name of ["pointerup", "pointercancel"]) listen(name, ({ pointerId }) => fingers.delete(pointerId));
  }
}
