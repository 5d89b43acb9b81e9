// The page's behaviour: choosing a pixel, and walking round the pictures from outside.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const DRAG_PER_TURN = 36; // CSS pixels

const magnifier = new Magnifier(document.getElementById("magnifier"), document.getElementById("zoom"));
let chosenPixel = data.start;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // Strings become text, never markup.
  return made;
}

function choose(x, y) {
  if (!isInImage(x, y)) return;
  chosenPixel = [x, y];
  for (const { style } of document.querySelectorAll(".marker")) {
    style.left = `${(100 * (x + 0.5)) / width}%`;
    style.top = `${(100 * (y + 0.5)) / height}%`;
  }
  const rows = Array.from(factsAt(x, y), ([label, ...value]) =>
    element("tr", {}, element("th", {}, label), element("td", {}, ...value)),
  );
  document.getElementById("facts").replaceChildren(...rows);
  document.getElementById("pixel-title").textContent = `Pixel (${x}, ${y})`;
  document.getElementById("command").textContent = `${data.command} ${x} ${y}`;
  magnifier.draw(x, y);
}

function* factsAt(x, y) {
  const at = (name) => valuesAt(name, x, y);
  const fractions = (name, whole) => at(name).map((value) => (value / whole).toFixed(2)).join(", ");
  const row = rowAt(x, y);
  const swatch = element("i", { className: "swatch" });
  swatch.style.background = `rgb(${at("color").slice(0, 3)})`;
  yield ["colour", swatch, at("color").join(", ")];
  if (row < 0) {
    yield ["object", "none"];
  } else {
    const object = primitives.object[row];
    yield ["object", object in data.names ? `${object} “${data.names[object]}”` : `${object}`];
    yield ["primitive", describePrimitive(row)];
    if (primitives.corners[row] === 3 && !(row in data.cut)) {
      const edges = edgesAt(outlineOf(row), x, y, data.samples[0]);
      yield ["edge functions", edges.map(({ value }) => value).join(", ")];
    }
    yield ["barycentric", fractions("weights", 255)];
    if (at("normals").some(Boolean)) yield ["normal", fractions("normals", 127)];
    if (at("levels")[0] !== data.noLevel) yield ["mip level", (at("levels")[0] / data.levelSteps).toFixed(1)];
    yield ["view depth", at("distance")[0].toPrecision(5)];
  }
  yield ["depth", at("depth")[0].toFixed(8)];
  yield ["fragments", `${at("layers")[0]}`];
}

function describePrimitive(row) {
  const [id, part, corners] = [primitives.id[row], primitives.part[row], primitives.corners[row]];
  const notes = [];
  if (corners === 3 || part) notes.push(primitives.front[row] ? "front" : "back");
  if (part) notes.push(corners === 2 ? `edge ${["AB", "BC", "CA"][part - 1]}` : `corner ${"ABC"[part - 1]}`);
  if (row in data.cut) notes.push("clipped");
  return [`${part ? "triangle" : ["point", "line", "triangle"][corners - 1]} ${id}`, ...notes].join(", ");
}

// Where the pointer is on an element, as shares of its width and height.
function shares(event, target) {
  const box = target.getBoundingClientRect();
  return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
}

function walkWithArrows(event) {
  const step = ARROWS[event.key];
  if (!step) return;
  event.preventDefault();
  choose(chosenPixel[0] + step[0], chosenPixel[1] + step[1]);
}

function makeClickable(picture) {
  const image = picture.querySelector("img");
  picture.append(element("i", { className: "marker" }));
  picture.tabIndex = 0;
  picture.addEventListener("keydown", walkWithArrows);
  picture.addEventListener("click", (event) => {
    const [across, down] = shares(event, image);
    choose(Math.floor(across * width), Math.floor(down * height));
  });
  new ResizeObserver(() => image.classList.toggle("enlarged", image.width * devicePixelRatio > 1.4 * width)).observe(image);
}

function makeTurnable(section) {
  const [picture, image] = [section.querySelector(".picture"), section.querySelector("img")];
  const views = [image.src, ...data.turns[section.id]];
  const slider = element("input", { type: "range", min: 0, max: views.length - 1, value: 0 });
  const show = (step) => {
    slider.value = ((step % views.length) + views.length) % views.length;
    image.src = views[slider.value];
  };
  picture.after(element("label", { className: "turn" }, "Drag to walk round", slider));
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  let grip;
  picture.addEventListener("pointerdown", (event) => {
    grip = { x: event.clientX, step: slider.valueAsNumber };
    picture.setPointerCapture(event.pointerId);
  });
  picture.addEventListener("pointermove", (event) => {
    if (picture.hasPointerCapture(event.pointerId)) show(grip.step - Math.round((event.clientX - grip.x) / DRAG_PER_TURN));
  });
}

async function drawThumbnail(link) {
  const [canvas, image] = [link.querySelector("canvas"), document.querySelector(`${link.hash} img`)];
  await image.decode().catch(() => {});
  Object.assign(canvas, { width: 240, height: 180 });
  const zoom = Math.min(canvas.width / image.naturalWidth, canvas.height / image.naturalHeight);
  const [across, down] = [image.naturalWidth * zoom, image.naturalHeight * zoom];
  const pen = Object.assign(canvas.getContext("2d"), { imageSmoothingQuality: "high" });
  pen.drawImage(image, (canvas.width - across) / 2, (canvas.height - down) / 2, across, down);
}

document.querySelectorAll(".screen .picture").forEach(makeClickable);
document.querySelectorAll(".outside").forEach(makeTurnable);
magnifier.canvas.addEventListener("keydown", walkWithArrows);
magnifier.canvas.addEventListener("click", (event) => choose(...magnifier.pixelAt(...shares(event, magnifier.canvas))));
magnifier.zoom.addEventListener("input", () => choose(...chosenPixel));
choose(...chosenPixel);
await Promise.all(Array.from(document.querySelectorAll("nav a"), drawThumbnail));
document.body.classList.add("ready");
