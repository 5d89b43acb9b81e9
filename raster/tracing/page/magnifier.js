// The pixels around the chosen one, with their sample points and the edges of the primitive that is seen there.

const ZOOM_COLUMNS = [33, 21, 11, 7, 5];
const BACKDROP = "#0e1117";
const AMBER = "#ffc44d";

class Magnifier {
  constructor(canvas, zoom) {
    this.canvas = canvas;
    this.zoom = zoom;
    this.pen = canvas.getContext("2d");
  }

  // The pixel under a share of the canvas's width and height.
  pixelAt(across, down) {
    const { canvas, cell } = this;
    return [Math.floor(this.left + (across * canvas.width) / cell), Math.floor(this.top + (down * canvas.height) / cell)];
  }

  draw(x, y) {
    const { canvas, pen } = this;
    const columns = ZOOM_COLUMNS[this.zoom.value];
    this.cell = canvas.width / columns;
    this.left = x + 0.5 - columns / 2;
    this.top = y + 0.5 - canvas.height / this.cell / 2;
    const shown = [];
    for (let down = Math.floor(this.top); down < this.top + canvas.height / this.cell; down++) {
      for (let across = this.left; across < this.left + columns; across++) {
        if (isInImage(across, down)) shown.push([across, down]);
      }
    }

    const chosen = rowAt(x, y);
    pen.fillStyle = BACKDROP;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    for (const pixel of shown) this.drawCell(...pixel);
    for (const row of new Set(shown.map((pixel) => rowAt(...pixel)))) this.drawOutline(row, "#ffffff55", 1.5, "#0003");
    this.drawOutline(chosen, AMBER, 4, "#000a");
    for (const pixel of shown) this.drawSamples(chosen, ...pixel);
    pen.beginPath();
    pen.rect(...this.at(x, y), this.cell, this.cell);
    this.stroke("#fff", 4, "#000a");
  }

  at(x, y) {
    return [(x - this.left) * this.cell, (y - this.top) * this.cell];
  }

  drawCell(x, y) {
    const [red, green, blue, alpha] = valuesAt("color", x, y);
    const [left, top] = this.at(x, y);
    this.pen.fillStyle = `rgb(${red} ${green} ${blue} / ${Math.max(alpha / 255, 0.15)})`;
    this.pen.fillRect(left + 0.75, top + 0.75, this.cell - 1.5, this.cell - 1.5);
  }

  drawOutline(row, color, thickness, halo) {
    if (row < 0) return;
    const { pen } = this;
    const corners = outlineOf(row).map(([x, y]) => this.at(x / data.subpixels, height - y / data.subpixels));
    pen.beginPath();
    if (corners.length === 1) pen.arc(...corners[0], this.cell / 4, 0, 2 * Math.PI);
    else for (const corner of corners) pen.lineTo(...corner);
    pen.closePath();
    this.stroke(color, thickness, halo);
  }

  drawSamples(row, x, y) {
    const { pen } = this;
    const radius = this.cell * (data.samples.length > 1 ? 0.06 : 0.09);
    data.samples.forEach(([across, up], sample) => {
      const isCovered = covers(row, x, y, sample);
      pen.beginPath();
      pen.arc(...this.at(x + across, y + 1 - up), radius * (isCovered ? 1.35 : 0.7), 0, 2 * Math.PI);
      this.stroke("#000a", radius / 2, "transparent");
      pen.fillStyle = isCovered ? AMBER : "#b0bac9";
      pen.fill();
    });
  }

  // The current path, on a dark halo so that it shows on any colour.
  stroke(color, thickness, halo) {
    for (const [strokeStyle, lineWidth] of [[halo, thickness + 3], [color, thickness]]) {
      Object.assign(this.pen, { strokeStyle, lineWidth, lineJoin: "round" }).stroke();
    }
  }
}
