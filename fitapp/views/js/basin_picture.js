// A picture that the server sent: its cells unpacked and coloured, and the cell at a place.
import { fractionOf, valueAt } from "./basin_axes.js";

const LIGHTEST = 0.65;
const DARKEST = 0.36;
const FAILURE_CONTRAST = 0.25; // less, so that light and dark failures of two kinds stay apart

export async function readPicture(json) {
  const picture = JSON.parse(json);
  if (!picture) return null;
  [picture.columns, picture.rows = 1] = picture.centres.map((centres) => centres.length);
  picture.entryOf = new Map(picture.entries.map((entry) => [entry.outcome, entry]));
  const size = picture.columns * picture.rows;
  for (const map of picture.maps) {
    const bytes = Uint8Array.from(atob(map.packed), (character) => character.charCodeAt(0));
    const planes = new Uint16Array(await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
    [map.outcomes, map.iterations, map.strides] = [0, 1, 2].map((plane) => planes.subarray(plane * size, (plane + 1) * size));
    Object.assign(map, paintCells(picture, map));
  }
  return picture;
}

function shaded({ entryOf, shading }, outcome, iterations) {
  const { colour, hatched } = entryOf.get(outcome);
  const [fewest, most] = shading.map((count) => Math.log(count + 1));
  const slowness = Math.min(Math.max((Math.log(iterations + 1) - fewest) / (most - fewest), 0), 1);
  const shade = (2 * slowness - 1) * (outcome === 0 ? 0 : hatched ? FAILURE_CONTRAST : 1);
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  const bytes = Uint8ClampedArray.of(...channels.map((value) => (shade < 0 ? value - shade * LIGHTEST * (255 - value) : value * (1 - shade * DARKEST))), 255);
  return { colour: new Uint32Array(bytes.buffer)[0], mask: hatched ? 0xffffffff : 0 };
}

// One pixel for each cell: `image` has the colours, and `failures` is opaque where hatching goes.
function paintCells(picture, map) {
  const { columns, rows } = picture;
  const [image, failures] = [new ImageData(columns, rows), new ImageData(columns, rows)];
  const [colours, mask] = [image, failures].map((pixels) => new Uint32Array(pixels.data.buffer));
  const known = new Map();
  for (let row = 0, cell = 0, last = -1, pixel; row < rows; row++) {
    for (let at = (rows - 1 - row) * columns, end = at + columns; at < end; at++, cell++) {
      const key = map.outcomes[cell] * 65536 + map.iterations[cell];
      if (key !== last) {
        if (!known.has(key)) known.set(key, shaded(picture, map.outcomes[cell], map.iterations[cell]));
        pixel = known.get((last = key));
      }
      colours[at] = pixel.colour;
      mask[at] = pixel.mask;
    }
  }
  const drawn = (pixels) => {
    const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    return canvas;
  };
  return { image: drawn(image), failures: drawn(failures) };
}

// The block of a map under fractions of the axes in view, with the cell at its centre, which is the one that was run.
export function blockAt(picture, map, view, fractions) {
  const counts = [picture.columns, picture.rows];
  const places = picture.axes.map((axis, i) => Math.floor(counts[i] * fractionOf(axis, valueAt(view[i], fractions[i]))));
  if (!places.every((place, i) => place >= 0 && place < counts[i])) return null;
  const cellAt = ([column, row = 0]) => row * picture.columns + column;
  const stride = map.strides[cellAt(places)];
  const corner = places.map((place) => place - (place % stride));
  const centre = corner.map((place) => place + (stride - 1) / 2);
  return {
    cell: cellAt(centre),
    start: centre.map((place, i) => picture.centres[i][place]),
    edges: [0, stride].map((offset) => corner.map((place, i) => valueAt(picture.axes[i], (place + offset) / counts[i]))),
    entry: picture.entryOf.get(map.outcomes[cellAt(centre)]),
    iterations: map.iterations[cellAt(centre)],
  };
}
