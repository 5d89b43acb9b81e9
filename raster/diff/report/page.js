"use strict";

const LARGEST_ZOOM = 128; // CSS pixels for each of the picture's
const PIXEL_ZOOM = 64;
const GRID_FROM = 12;
const VALUES_FROM = 48;
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function canvasOf(width, height, bytes) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  if (bytes) canvas.getContext("2d").putImageData(new ImageData(bytes, width, height), 0, 0);
  return canvas;
}

async function bytesOf(image) {
  if (!image.complete) await new Promise((resolve) => image.addEventListener("load", resolve));
  const context = canvasOf(image.naturalWidth, image.naturalHeight).getContext("2d");
  context.drawImage(image, 0, 0);
  return context.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data;
}

/** One comparison's pictures. They share one zoom, one centre and one picked pixel. */
class Viewer {
  constructor(section, layers) {
    this.section = section;
    this.layers = layers;
    this.width = Number(section.dataset.width);
    this.height = Number(section.dataset.height);
    this.legend = this.all("[data-cause]").map(({ dataset }) => ({
      name: dataset.cause,
      color: dataset.color.split(",").map(Number),
    }));
    this.zoom = 0; // 0 fits the whole picture
    this.centre = [this.width / 2, this.height / 2];
    this.picked = null;
    this.pictures = this.makePictures();
    this.listen();
    this.draw();
  }

  all(selector) {
    return [...this.section.querySelectorAll(selector)];
  }

  makePictures() {
    const { reference, observed, referenceAlpha, observedAlpha, causes } = this.layers;
    const map = new Uint8ClampedArray(causes.length).fill(255);
    for (let at = 0; at < map.length; at += 4) {
      reference[at + 3] = referenceAlpha[at];
      observed[at + 3] = observedAlpha[at];
      if (causes[at]) map.set(this.legend[causes[at] - 1].color, at);
      else map[at] = map[at + 1] = map[at + 2] = (reference[at] + 2 * reference[at + 1] + reference[at + 2]) / 16;
    }
    this.failures = this.all("[data-x][data-fails]").map(({ dataset }) => [Number(dataset.x), Number(dataset.y)]);
    const picture = (bytes) => canvasOf(this.width, this.height, bytes);
    return { reference: picture(reference), observed: picture(observed), causes: picture(map) };
  }

  // Where things are

  fit(canvas) {
    return Math.min(canvas.clientWidth / this.width, canvas.clientHeight / this.height);
  }

  /** The scale, and where the picture's top left corner lies in the canvas. */
  placement(canvas) {
    const scale = this.zoom || this.fit(canvas);
    const left = canvas.clientWidth / 2 - this.centre[0] * scale;
    return { scale, left, top: canvas.clientHeight / 2 - this.centre[1] * scale };
  }

  pointOf(event) {
    const { scale, left, top } = this.placement(event.target);
    const box = event.target.getBoundingClientRect();
    return [(event.clientX - box.left - left) / scale, (event.clientY - box.top - top) / scale];
  }

  pixelOf(event) {
    const [x, y] = this.pointOf(event).map(Math.floor);
    return x >= 0 && y >= 0 && x < this.width && y < this.height ? [x, y] : null;
  }

  valuesAt(layer, x, y) {
    const at = 4 * (y * this.width + x);
    return [...this.layers[layer].subarray(at, at + 4)];
  }

  causeAt(x, y) {
    return this.legend[this.valuesAt("causes", x, y)[0] - 1]?.name;
  }

  // What the user does

  listen() {
    for (const canvas of this.all("canvas")) this.listenTo(canvas);
    for (const button of this.all("button")) {
      const { layout, zoom, x, y } = button.dataset;
      button.addEventListener("click", () => {
        if (layout) this.setLayout(layout);
        else if (zoom) this.zoomBy(Number(zoom), this.picked?.map((value) => value + 0.5) ?? this.centre);
        else this.zoomTo([Number(x), Number(y)]);
      });
    }
    this.all("input")[0].addEventListener("input", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.all(".views")[0]);
  }

  listenTo(canvas) {
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      drag = { point: this.pointOf(event), x: event.clientX, y: event.clientY, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (drag) drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 3;
      if (!drag?.moved) return this.read(this.pixelOf(event));
      const point = this.pointOf(event);
      this.moveTo(this.centre.map((value, axis) => value + drag.point[axis] - point[axis]));
    });
    canvas.addEventListener("pointerup", (event) => {
      if (drag && !drag.moved) this.pick(this.pixelOf(event));
      drag = null;
    });
    canvas.addEventListener("pointercancel", () => (drag = null));
    canvas.addEventListener("pointerleave", () => this.read(this.picked));
    canvas.addEventListener("dblclick", (event) => this.zoomTo(this.pixelOf(event)));
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, this.pointOf(event));
    });
    canvas.addEventListener("keydown", (event) => {
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      const from = this.picked ?? this.centre.map(Math.floor);
      this.pick([this.width, this.height].map((size, axis) => clamp(from[axis] + STEPS[event.key][axis], 0, size - 1)));
      this.moveTo(this.picked.map((value) => value + 0.5));
    });
  }

  setLayout(layout) {
    for (const button of this.all("[data-layout]")) button.setAttribute("aria-pressed", button.dataset.layout === layout);
    for (const figure of this.all("figure[class]")) figure.hidden = figure.className !== layout;
    this.draw();
  }

  /** The point `fixed` of the picture stays where it is on the screen. */
  zoomBy(factor, fixed) {
    const fit = this.fit(this.all('[data-view="causes"]')[0]);
    const before = this.zoom || fit;
    const after = Math.min(before * factor, LARGEST_ZOOM);
    this.zoom = after > fit ? after : 0;
    this.moveTo(this.centre.map((value, axis) => fixed[axis] + ((value - fixed[axis]) * before) / after));
  }

  zoomTo(pixel) {
    if (!pixel) return;
    this.zoom = PIXEL_ZOOM;
    this.pick(pixel);
    this.moveTo(pixel.map((value) => value + 0.5));
    this.all(".views")[0].scrollIntoView({ block: "nearest" });
  }

  moveTo(centre) {
    this.centre = [this.width, this.height].map((size, axis) => (this.zoom ? clamp(centre[axis], 0, size) : size / 2));
    this.draw();
  }

  pick(pixel) {
    this.picked = pixel;
    this.read(pixel);
    this.draw();
  }

  read(pixel) {
    if (!pixel) return;
    const sides = ["reference", "observed"].map((layer) => `${layer} ${this.valuesAt(layer, ...pixel).join(", ")}`);
    const parts = [`pixel ${pixel.join(", ")}`, ...sides, this.causeAt(...pixel) ?? "the same"];
    this.all(".readout")[0].textContent = parts.join("   ");
  }

  // Drawing

  draw() {
    for (const canvas of this.all("figure:not([hidden]) canvas")) {
      canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
      canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      const place = this.placement(canvas);
      if (canvas.dataset.view === "slider") {
        const seam = Math.round((canvas.clientWidth * this.all("input")[0].value) / 1000);
        this.drawPart(context, place, "reference", 0, seam);
        this.drawPart(context, place, "observed", seam, canvas.clientWidth);
        this.outline(context, (path) => path.rect(seam, -9, 0.01, canvas.clientHeight + 18));
      } else {
        this.drawPart(context, place, canvas.dataset.view, 0, canvas.clientWidth);
      }
      this.drawMarks(context, place, canvas.dataset.view);
      this.all(".zoom")[0].textContent = `${Math.round(100 * place.scale)}%`;
    }
  }

  /** One picture, between two vertical lines of the canvas. */
  drawPart(context, place, view, from, to) {
    const { scale, left, top } = place;
    const box = [left, top, this.width * scale, this.height * scale];
    context.save();
    context.beginPath();
    context.rect(from, 0, to - from, context.canvas.clientHeight);
    context.clip();
    context.fillStyle = "#2a2d33";
    context.fill();
    context.clearRect(...box);
    context.imageSmoothingEnabled = scale < 1;
    context.drawImage(this.pictures[view], ...box);
    if (scale >= GRID_FROM) this.drawCells(context, place, view);
    context.restore();
  }

  drawCells(context, { scale, left, top }, view) {
    const { clientWidth, clientHeight } = context.canvas;
    Object.assign(context, { strokeStyle: "#80808060", font: "11px monospace", textAlign: "center" });
    for (let y = Math.max(0, Math.floor(-top / scale)); y < this.height && top + y * scale < clientHeight; y++) {
      for (let x = Math.max(0, Math.floor(-left / scale)); x < this.width && left + x * scale < clientWidth; x++) {
        context.strokeRect(left + x * scale, top + y * scale, scale, scale);
        if (scale >= VALUES_FROM) this.drawValues(context, view, x, y, left + (x + 0.5) * scale, top + (y + 0.5) * scale);
      }
    }
  }

  /** A pixel's channels; on the map of causes, observed minus reference. */
  drawValues(context, view, x, y, middleX, middleY) {
    const [reference, observed] = ["reference", "observed"].map((layer) => this.valuesAt(layer, x, y));
    let values = view === "reference" ? reference : observed;
    let [red, green, blue, alpha] = values;
    if (view === "causes") {
      const cause = this.legend[this.valuesAt("causes", x, y)[0] - 1];
      if (!cause) return;
      [red, green, blue, alpha] = [...cause.color, 255];
      values = observed.map((value, channel) => (value > reference[channel] ? "+" : "") + (value - reference[channel]));
    }
    if (reference[3] === 255 && observed[3] === 255) values = values.slice(0, 3);
    context.fillStyle = alpha < 128 || 0.3 * red + 0.6 * green + 0.1 * blue > 128 ? "#000" : "#fff";
    values.forEach((value, row) => {
      context.fillText(`${"RGBA"[row]} ${String(value).padStart(3)}`, middleX, middleY + 11 * (row - values.length / 2) + 9);
    });
  }

  /** A frame round the picked pixel, and rings round the worst failures, which may be too small to see. */
  drawMarks(context, { scale, left, top }, view) {
    const middle = ([x, y]) => [left + (x + 0.5) * scale, top + (y + 0.5) * scale];
    if (view === "causes" && scale < GRID_FROM) {
      context.strokeStyle = `rgb(${this.legend.at(-1).color})`;
      for (const pixel of this.failures) {
        context.beginPath();
        context.arc(...middle(pixel), 6 + scale, 0, 2 * Math.PI);
        context.stroke();
      }
    }
    if (this.picked) {
      const [x, y] = middle(this.picked);
      const side = Math.max(scale, 7);
      this.outline(context, (path) => path.rect(x - side / 2, y - side / 2, side, side));
    }
  }

  /** White on black, so that it shows on any picture. */
  outline(context, trace) {
    const path = new Path2D();
    trace(path);
    for (const [strokeStyle, lineWidth] of [["#000", 3], ["#fff", 1]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
    }
  }
}

// A section's pictures are unpacked when it comes into view, so that a page with many of them opens at once.
const watcher = new IntersectionObserver(async (entries) => {
  const sections = entries.filter((entry) => entry.isIntersecting).map((entry) => entry.target);
  sections.forEach((section) => watcher.unobserve(section));
  for (const section of sections) {
    const layers = {};
    for (const image of section.querySelectorAll("[data-layer]")) layers[image.dataset.layer] = await bytesOf(image);
    new Viewer(section, layers);
    section.dataset.ready = "";
  }
}, { rootMargin: "600px" });

for (const section of document.querySelectorAll(".comparison")) {
  section.style.setProperty("--shape", `${section.dataset.width} / ${section.dataset.height}`);
  watcher.observe(section);
}
