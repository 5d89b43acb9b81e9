// What the pipeline found at each pixel and for each visible primitive, unpacked from the page.

const ARRAY_TYPES = { uint8: Uint8Array, int8: Int8Array, int32: Int32Array, float32: Float32Array };

const data = JSON.parse(document.getElementById("data").textContent);
const [width, height] = data.size;
const pixels = await unpackAll(data.pixels);
const primitives = await unpackAll(data.primitives);

async function unpackAll(packed) {
  const named = Object.entries(packed).map(async ([name, array]) => [name, await unpack(array)]);
  return Object.fromEntries(await Promise.all(named));
}

// The bytes come in planes: first every entry's first byte, then every entry's second.
async function unpack({ type, stride, bytes }) {
  const text = atob(bytes);
  const compressed = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) compressed[place] = text.charCodeAt(place);
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const entries = new Uint8Array(planes.length);
  const count = planes.length / stride;
  for (let plane = 0; plane < stride; plane++) {
    for (let entry = 0; entry < count; entry++) entries[entry * stride + plane] = planes[plane * count + entry];
  }
  return new ARRAY_TYPES[type](entries.buffer);
}

function isInImage(x, y) {
  return x >= 0 && x < width && y >= 0 && y < height;
}

// The numbers that one of the per-pixel arrays holds for a pixel.
function valuesAt(name, x, y) {
  const count = pixels[name].length / (width * height);
  const first = (y * width + x) * count;
  return Array.from(pixels[name].subarray(first, first + count));
}

// The pixel's row among the visible primitives, or -1.
function rowAt(x, y) {
  return pixels.places[y * width + x];
}

// A visible primitive's snapped corners, as [x, y] in subpixels with y up.
function outlineOf(row) {
  const corner = (_, number) => [primitives.x[3 * row + number], primitives.y[3 * row + number]];
  return data.cut[row] ?? Array.from({ length: primitives.corners[row] }, corner);
}

// Twice the signed area of (a, b, p). The numbers are whole and below 2^53, so it is exact.
function edge(a, b, p) {
  return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]);
}

// For a sample of a pixel and each edge of a polygon: the edge function, positive inside, and whether that covers it.
// The edges of a triangle come in the order BC, CA, AB.
function edgesAt(outline, x, y, [across, up]) {
  const sample = [(x + across) * data.subpixels, (height - 1 - y + up) * data.subpixels];
  const corner = (number) => outline[number % outline.length];
  const area = outline.reduce((sum, a, number) => sum + edge(outline[0], a, corner(number + 1)), 0);
  const sides = outline.map((_, number) => [corner(number + 1), corner(number + 2)]);
  return sides
    .map((ends) => (area > 0 ? ends : ends.reverse()))
    .filter(([a, b]) => a[0] !== b[0] || a[1] !== b[1])
    .map(([a, b]) => {
      const value = edge(a, b, sample) + 0;
      const ownsTies = a[1] !== b[1] ? a[1] > b[1] : b[0] > a[0];
      return { value, isInside: value > 0 || (value === 0 && ownsTies) };
    });
}

// Whether a visible primitive covers a sample. For lines and points, only the first sample's owner is known here.
function covers(row, x, y, sample) {
  if (row < 0) return false;
  if (primitives.corners[row] < 3) return sample === 0 && rowAt(x, y) === row;
  return edgesAt(outlineOf(row), x, y, data.samples[sample]).every(({ isInside }) => isInside);
}
