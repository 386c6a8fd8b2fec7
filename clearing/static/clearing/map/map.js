// Brings each map on the page to life. Its two pictures move and zoom together.
"use strict";

class DebtMap {
  static MOST_ZOOM = 24;

  constructor(root) {
    const part = (name) => root.querySelector(`[data-part=${name}]`);
    this.picture = JSON.parse(part("picture").textContent);
    this.holders = [...root.querySelectorAll(".map-panel")];
    this.panels = this.holders.map((_holder, side) => new MapPanel(this.picture, side));
    this.focus = null;
    this.finder = new MapFinder(root, this.picture, (focus) => this.lightUp(focus));
    this.press("0");
    this.holders.forEach((holder, side) => {
      holder.append(this.panels[side].svg);
      this.listen(holder, this.panels[side]);
      new ResizeObserver(() => this.draw()).observe(holder);
    });
    for (const mark of part("legend").children) {
      const icon = svgElement(null, "svg", { viewBox: "0 0 16 16", "aria-hidden": "true" });
      drawLegendMark(icon, mark.dataset.mark);
      mark.prepend(icon);
    }
    root.addEventListener("click", ({ target }) => {
      const { company, key, show } = target.closest("[data-company], [data-key], [data-show]")?.dataset ?? {};
      if (company && !(this.dragged && target.closest(".map-panel"))) this.finder.choose(company);
      if (key) this.press(key);
      if (show) this.showSides(root, show);
    });
    part("save").addEventListener("click", () => {
      const sides = [0, 1].filter((side) => !this.holders[side].parentElement.hidden);
      saveMapPicture(root, this.picture, sides, this.view, this.focus);
    });
    part("tools").hidden = false;
  }

  listen(holder, panel) {
    const zoomAt = (event, factor) => {
      const box = holder.getBoundingClientRect();
      const offset = [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
      const zoom = Math.min(Math.max(this.view.zoom * factor, 1), DebtMap.MOST_ZOOM);
      // The point under the pointer stays where it is.
      const [x, y] = offset.map((pixels) => (pixels / panel.scale) * (1 - this.view.zoom / zoom));
      this.look(this.view.x + x, this.view.y + y, zoom);
    };
    holder.addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey || event.altKey) && this.press(event.key)) event.preventDefault();
    });
    holder.addEventListener("dblclick", (event) => zoomAt(event, 2));
    // A plain wheel scrolls the page. Pinching on a touchpad arrives as a wheel with Ctrl.
    holder.addEventListener("wheel", (event) => {
      if (!(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      zoomAt(event, 2 ** (-Math.max(-50, Math.min(event.deltaY, 50)) / 100));
    }, { passive: false });
    let grip = null;
    holder.addEventListener("pointerdown", (event) => {
      grip = { pointer: event.pointerId, left: event.clientX, top: event.clientY, ...this.view };
      this.dragged = false;
    });
    holder.addEventListener("pointermove", (event) => {
      if (!event.buttons || grip?.pointer !== event.pointerId) return;
      const [right, down] = [event.clientX - grip.left, event.clientY - grip.top];
      if (!(this.dragged ||= Math.hypot(right, down) > 4)) return;
      holder.setPointerCapture(event.pointerId);
      this.look(grip.x - right / panel.scale, grip.y - down / panel.scale, this.view.zoom);
    });
    holder.addEventListener("pointerup", () => (grip = null));
  }

  // Whether the key means anything here. The zoom buttons press keys too.
  press(key) {
    const [left, top, right, bottom] = this.picture.box;
    const { x, y, zoom } = this.view ?? { zoom: 1 };
    const step = (right - left) / zoom / 8;
    const next = {
      "0": [(left + right) / 2, (top + bottom) / 2, 1],
      "+": [x, y, zoom * 1.6],
      "=": [x, y, zoom * 1.6],
      "-": [x, y, zoom / 1.6],
      ArrowLeft: [x - step, y, zoom],
      ArrowRight: [x + step, y, zoom],
      ArrowUp: [x, y - step, zoom],
      ArrowDown: [x, y + step, zoom],
    }[key];
    if (next) this.look(...next);
    return Boolean(next);
  }

  // Never past the map's edge.
  look(x, y, wanted) {
    const [left, top, right, bottom] = this.picture.box;
    const zoom = Math.min(Math.max(wanted, 1), DebtMap.MOST_ZOOM);
    const within = (at, low, high) => Math.min(Math.max(at, low + (high - low) / zoom / 2), high - (high - low) / zoom / 2);
    this.view = { x: within(x, left, right), y: within(y, top, bottom), zoom };
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  // Goes as near as it can with the company and its circuits, or the chosen one, all in sight.
  lightUp(focus) {
    this.focus = focus;
    if (!focus) return this.press("0");
    const [left, top, right, bottom] = this.picture.box;
    const members = [focus.company, ...(focus.chosen ?? focus.rings.flat())];
    const [across, down] = [0, 1].map((axis) => {
      const places = members.map((member) => member.at[axis]);
      const [low, high] = [Math.min(...places), Math.max(...places)];
      return { middle: (low + high) / 2, span: 1.5 * (high - low) + 1 };
    });
    this.look(across.middle, down.middle, Math.min((right - left) / across.span, (bottom - top) / down.span, 3));
  }

  showSides(root, show) {
    this.holders.forEach((holder, side) => (holder.parentElement.hidden = show === String(1 - side)));
    for (const button of root.querySelectorAll("[data-show]")) button.setAttribute("aria-pressed", button.dataset.show === show);
  }

  draw() {
    this.holders.forEach((holder, side) => {
      holder.classList.toggle("is-zoomed", this.view.zoom > 1);
      if (holder.clientWidth) this.panels[side].show(holder.clientWidth, holder.clientHeight, this.view, this.focus);
    });
  }
}

document.querySelectorAll(".debt-map").forEach((root) => new DebtMap(root));
