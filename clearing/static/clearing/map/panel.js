// One picture of the network, before (side 0) or after (side 1). Colours are attributes and not styles,
// so that a saved picture keeps them. clearing/maps/content.py describes the data.
"use strict";

const MAP_INK = { ground: "#0c2038", text: "#f2f6fb", quiet: "#b4c4d6", debt: "#8fb8e8", gold: "#ffc94d", none: "#7f93a9" };
const MAP_COLOURS = ["#4fb4ff", "#c39bff", "#45dcc0", "#ff8fb3", "#a4e06a", "#ff9a76", "#8c9dff", "#7fe3f5"];
const MAP_FONT = "system-ui, sans-serif";

function svgElement(parent, name, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  parent?.append(made);
  return made;
}

// A guess, since a picture that is being saved cannot be measured.
function halfWidthOf(label) {
  return label.length * 3.1 + 3;
}

// Every debt bends to its right, so that two companies' debts to each other stay apart.
function bendOf([x1, y1], [x2, y2]) {
  return [(x1 + x2) / 2 + (y2 - y1) * 0.16, (y1 + y2) / 2 - (x2 - x1) * 0.16];
}

function taperedLine(from, to, width) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
  const across = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
  const beside = ([x, y], share) => `${x + across[0] * width * share},${y + across[1] * width * share}`;
  const bend = bendOf(from, to);
  return `M${beside(from, 0.5)}Q${beside(bend, 0.3)} ${to}Q${beside(bend, -0.3)} ${beside(from, -0.5)}Z`;
}

// A component keeps its colour afterwards. If it falls apart, its largest part does.
function componentColours(picture) {
  const before = (number) => MAP_COLOURS[(number - 1) % MAP_COLOURS.length];
  const heirs = new Map();
  for (const { components: [old, now] } of [...picture.companies, ...picture.dots]) {
    if (now && now < (heirs.get(old) ?? Infinity)) heirs.set(old, now);
  }
  return ([old, now], side) => {
    if (!(side ? now : old)) return MAP_INK.none;
    return !side || heirs.get(old) === now ? before(old) : before(old + 1 + (now % (MAP_COLOURS.length - 1)));
  };
}

class MapPanel {
  constructor(picture, side) {
    this.picture = picture;
    this.side = side;
    this.colour = componentColours(picture);
    this.svg = svgElement(null, "svg", { "font-family": MAP_FONT, "aria-hidden": "true" });
    this.world = svgElement(this.svg, "g");
    this.marks = svgElement(this.svg, "g", { "pointer-events": "none" });
    picture.discs.forEach((disc) => this.drawDisc(disc));
    this.drawDots();
    this.drawDebts();
    picture.companies.forEach((company) => this.drawCompany(this.world, company, company.at, 1));
  }

  drawDisc({ component, at: [cx, cy], inner, radii, grouped, name }) {
    const colour = component > 0 ? this.colour([component], 0) : MAP_INK.none;
    const hairline = { cx, cy, "stroke-width": 1, "vector-effect": "non-scaling-stroke" };
    if (inner) {
      const tint = { fill: colour, "fill-opacity": this.side ? 0.03 : 0.07, stroke: colour, "stroke-opacity": 0.4 };
      svgElement(this.world, "circle", { ...hairline, ...tint, r: inner, "stroke-dasharray": this.side ? "2 5" : "none" });
    }
    if (!grouped) return;
    const belt = (from, to, stroke, opacity) =>
      svgElement(this.world, "circle", { cx, cy, r: (from + to) / 2, fill: "none", stroke, "stroke-width": to - from, "stroke-opacity": opacity });
    svgElement(belt(inner, radii[this.side], colour, 0.16), "title", {}, `${name}: ${grouped.slice(1)}`);
    if (this.side && radii[1] < radii[0]) {
      svgElement(this.world, "circle", { ...hairline, r: radii[0], fill: "none", stroke: MAP_INK.gold, "stroke-opacity": 0.7 });
    }
  }

  drawDots() {
    const byColour = new Map();
    for (const dot of this.picture.dots) {
      const colour = this.colour(dot.components, this.side);
      byColour.set(colour, `${byColour.get(colour) ?? ""}M${dot.at}h0`);
    }
    const look = { "stroke-width": 4, "stroke-linecap": "round", "stroke-opacity": 0.65, "pointer-events": "none" };
    for (const [stroke, d] of byColour) svgElement(this.world, "path", { d, stroke, ...look });
  }

  drawDebts() {
    // The fewer the lines, the less they hide each other, and the stronger each can be.
    const strength = Math.min(0.8, 0.2 + 25 / this.picture.debts.length);
    const layer = (fill, opacity) => svgElement(this.world, "g", { fill, "fill-opacity": opacity, "pointer-events": "none" });
    const [owed, cleared] = [layer(MAP_INK.debt, strength), layer(MAP_INK.gold, strength + 0.45)];
    for (const { from, to, widths, goldWidth } of this.picture.debts) {
      if (widths[1]) svgElement(owed, "path", { d: taperedLine(from, to, widths[this.side]) });
      if (goldWidth && !this.side) svgElement(cleared, "path", { d: taperedLine(from, to, goldWidth) });
    }
  }

  // Afterwards, a golden line keeps the size that the company had.
  drawCompany(parent, company, [cx, cy], scale, least = 0) {
    const [before, now] = [0, this.side].map((side) => Math.max(company.radii[side] * scale, least));
    const group = svgElement(parent, "g", { "data-company": company.id });
    const edge = { cx, cy, "stroke-width": 1, "vector-effect": "non-scaling-stroke" };
    svgElement(group, "title", {}, company.name);
    if (now < before) svgElement(group, "circle", { ...edge, r: before, fill: MAP_INK.ground, stroke: MAP_INK.gold });
    svgElement(group, "circle", { ...edge, r: now, fill: this.colour(company.components, this.side), stroke: MAP_INK.ground });
  }

  // `view` is the middle and the zoom. `focus`, if any, has a `company`, its `rings`, and maybe a `chosen` one.
  show(width, height, view, focus) {
    const [left, top, right, bottom] = this.picture.box;
    const scale = view.zoom * Math.min(width / (right - left), height / (bottom - top));
    const shift = [width / 2 - view.x * scale, height / 2 - view.y * scale];
    Object.assign(this, { width, height, scale, taken: [] });
    this.onScreen = ([x, y]) => [x * scale + shift[0], y * scale + shift[1]];
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.world.setAttribute("transform", `translate(${shift}) scale(${scale})`);
    this.world.setAttribute("opacity", focus ? 0.25 : 1);
    this.marks.replaceChildren();
    if (focus) return this.markFocus(focus);
    this.picture.discs.forEach((disc) => this.markDisc(disc));
    this.name(this.picture.companies, Math.round((width * height * view.zoom) / 70000), 44);
  }

  markDisc({ component, at, radii, grouped }) {
    const [x, y] = this.onScreen(at);
    const reach = radii[0] * this.scale;
    if (grouped && reach > 12) this.label(grouped, x, y + reach - 4, 14);
    if (component <= 0 || this.side) return;
    svgElement(this.marks, "circle", { cx: x, cy: y - reach, r: 8, fill: MAP_INK.ground, stroke: this.colour([component], 0) });
    svgElement(this.marks, "text", { x, y: y - reach + 3.5, fill: MAP_INK.text, "font-size": 10, "text-anchor": "middle" }, component);
  }

  markFocus({ company, rings, chosen }) {
    for (const ring of rings) if (ring !== chosen) this.markRing(ring, 1.2, chosen ? 0.15 : 0.75);
    if (chosen) this.markRing(chosen, 2.5, 1);
    const members = [...new Map([company, ...(chosen ?? rings.flat())].map((each) => [each.id, each])).values()];
    for (const each of members) this.drawCompany(this.marks, each, this.onScreen(each.at), this.scale, 4);
    const [cx, cy] = this.onScreen(company.at);
    const r = Math.max(company.radii[0] * this.scale, 4) + 4;
    svgElement(this.marks, "circle", { cx, cy, r, fill: "none", stroke: MAP_INK.text, "stroke-width": 2 });
    this.name(members, 14, 14);
  }

  markRing(ring, width, opacity) {
    const group = svgElement(this.marks, "g", { opacity, fill: MAP_INK.gold, "data-ring": "" });
    const line = { fill: "none", stroke: MAP_INK.gold, "stroke-width": width, "stroke-dasharray": this.side ? "2 5" : "none" };
    ring.forEach((debtor, position) => {
      const [from, to] = [debtor, ring[(position + 1) % ring.length]].map((each) => this.onScreen(each.at));
      const bend = bendOf(from, to);
      const middle = [0, 1].map((axis) => (from[axis] + 2 * bend[axis] + to[axis]) / 4);
      const degrees = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
      svgElement(group, "path", { d: `M${from}Q${bend} ${to}`, ...line });
      svgElement(group, "path", { d: "M3,0L-2,2.2V-2.2Z", transform: `translate(${middle}) rotate(${degrees}) scale(${0.6 + width * 0.7})` });
    });
  }

  // Names the first companies that are in sight and have room beside their circles. Names keep `apart` in height.
  name(companies, most, apart) {
    for (const company of companies) {
      const [x, y] = this.onScreen(company.at);
      if (most < 1 || x < 0 || x > this.width || y < 0 || y > this.height) continue;
      const reach = Math.max(company.radii[0] * this.scale, 4);
      const text = company.name.length > 30 ? `${company.name.slice(0, 29)}…` : company.name;
      const aside = reach + halfWidthOf(text) + 4;
      const spots = [[x, y + reach + 15], [x, y - reach - 8], [x - aside, y + 4], [x + aside, y + 4]];
      if (spots.some((spot) => this.label(text, ...spot, apart))) most -= 1;
    }
  }

  label(text, wanted, y, apart) {
    const half = halfWidthOf(text);
    const x = Math.min(Math.max(wanted, half), this.width - half);
    const collides = ([left, right, line]) => x + half > left && x - half < right && Math.abs(y - line) < apart;
    if (y < 12 || y > this.height - 3 || Math.abs(x - wanted) > half || this.taken.some(collides)) return false;
    this.taken.push([x - half, x + half, y]);
    const halo = { stroke: MAP_INK.ground, "stroke-width": 3.5, "stroke-linejoin": "round", "paint-order": "stroke" };
    svgElement(this.marks, "text", { x, y, fill: MAP_INK.text, "font-size": 11, "text-anchor": "middle", ...halo }, text);
    return true;
  }
}
