// Saves what a map shows as a PNG, with its figures and legend.
"use strict";

async function saveMapPicture(root, picture, sides, view, focus) {
  const [size, margin, top, line] = [760, 32, 150, 20];
  const textOf = (parent, part) => parent.querySelector(`[data-part=${part}]`).textContent.trim();
  const marks = [...root.querySelectorAll("[data-part=legend] li")];
  const perRow = 2 * sides.length;
  const width = sides.length * size + 2 * margin;
  const height = top + size + (Math.ceil(marks.length / perRow) + 1) * line + margin;
  const svg = svgElement(null, "svg", { width, height, "font-family": MAP_FONT });
  const write = (text, x, y, fontSize, fill, weight = 400) =>
    svgElement(svg, "text", { x, y, fill, "font-size": fontSize, "font-weight": weight }, text);

  svgElement(svg, "rect", { width, height, fill: MAP_INK.ground });
  write([picture.title, focus?.company.name].filter(Boolean).join(" · "), margin, 44, 22, MAP_INK.text, 700);
  sides.forEach((side, column) => {
    const caption = root.querySelectorAll("figcaption")[side];
    const x = margin + column * size;
    write(textOf(caption, "title"), x, 82, 15, MAP_INK.quiet);
    const total = write(textOf(caption, "debt"), x, 112, 26, MAP_INK.text, 700);
    svgElement(total, "tspan", { dx: 12, fill: MAP_INK.gold, "font-size": 17 }, textOf(caption, "change"));
    write(textOf(caption, "note"), x, 136, 14, MAP_INK.quiet);
    const panel = new MapPanel(picture, side);
    panel.show(size, size, view, focus);
    for (const [name, value] of Object.entries({ x, y: top, width: size, height: size })) panel.svg.setAttribute(name, value);
    svg.append(panel.svg);
  });
  marks.forEach((mark, position) => {
    const [x, y] = [margin + ((position % perRow) * size) / 2, top + size + (Math.floor(position / perRow) + 1) * line];
    drawLegendMark(svgElement(svg, "g", { transform: `translate(${x} ${y - 12})` }), mark.dataset.mark);
    write(mark.textContent, x + 24, y, 12, MAP_INK.quiet);
  });
  write(textOf(root, "extent"), margin, height - margin + 4, 12, MAP_INK.quiet);

  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 2 * width, height: 2 * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  const href = URL.createObjectURL(await new Promise((done) => canvas.toBlob(done)));
  Object.assign(document.createElement("a"), { href, download: `map-${root.dataset.currency}.png` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// In a square of 16.
function drawLegendMark(parent, kind) {
  const [blue, round] = [MAP_COLOURS[0], { cx: 8, cy: 8, r: 6 }];
  const shapes = {
    company: ["circle", { ...round, fill: blue }],
    debt: ["path", { d: taperedLine([0, 11], [16, 7], 6), fill: MAP_INK.debt }],
    gold: ["path", { d: taperedLine([0, 11], [16, 7], 6), fill: MAP_INK.gold }],
    component: ["circle", { ...round, r: 7, fill: blue, "fill-opacity": 0.12, stroke: blue }],
    none: ["circle", { ...round, fill: MAP_INK.none }],
    group: ["circle", { ...round, fill: "none", stroke: blue, "stroke-width": 2.5, "stroke-linecap": "round", "stroke-dasharray": "0 4.2" }],
  };
  svgElement(parent, ...shapes[kind]);
}
