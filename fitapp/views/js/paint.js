// Paints a sketch on a canvas of its own. A frame drawn through Bokeh's glyphs costs several times as much.

const OUTLINES = {
  diamond: [[0, 1], [0.7, 0], [0, -1], [-0.7, 0]],
  triangle: [[0, -1.15], [1, 0.58], [-1, 0.58]],
};
const STROKES = {
  cross: [[[-1, 0], [1, 0]], [[0, -1], [0, 1]]],
  x: [[[-0.7, -0.7], [0.7, 0.7]], [[-0.7, 0.7], [0.7, -0.7]]],
};

export function paint(canvas, [width, height], items) {
  const density = window.devicePixelRatio;
  const pixels = { width: Math.round(width * density), height: Math.round(height * density) };
  if (canvas.width !== pixels.width || canvas.height !== pixels.height) {
    Object.assign(canvas, pixels);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  for (const line of items.lines) paintLine(pen, line);
  pen.setLineDash([]);
  for (const mark of items.marks) paintMark(pen, mark);
  for (const label of items.labels) paintLabel(pen, label, width);
  canvas.drawn = items; // for the browser tests and the benchmark
}

function begin(pen, { colour, alpha, width }) {
  pen.strokeStyle = colour;
  pen.globalAlpha = alpha;
  pen.lineWidth = width;
  pen.beginPath();
}

function trace(pen, places) {
  places.forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

function paintLine(pen, line) {
  begin(pen, line);
  pen.setLineDash(line.dash);
  trace(pen, line.places);
  pen.stroke();
}

function paintMark(pen, mark) {
  const { at: [x, y], marker, size, angle } = mark;
  const [cos, sin] = [(size / 2) * Math.cos(angle), (size / 2) * Math.sin(angle)];
  const placed = (corners) => corners.map(([u, v]) => [x + u * cos - v * sin, y + u * sin + v * cos]);
  begin(pen, mark);
  if (marker in STROKES) {
    for (const stroke of STROKES[marker]) trace(pen, placed(stroke));
  } else {
    if (marker in OUTLINES) trace(pen, placed(OUTLINES[marker]));
    else pen.arc(x, y, size / 2, 0, 2 * Math.PI);
    pen.closePath();
    pen.fillStyle = mark.fill;
    pen.fill();
  }
  pen.stroke();
}

function paintLabel(pen, { at: [x, y], text, leftwards, below }, room) {
  const size = 0.95 * parseFloat(getComputedStyle(document.documentElement).fontSize);
  pen.font = `${size}px system-ui, sans-serif`;
  pen.textBaseline = "middle";
  const [width, height] = [pen.measureText(text).width + 8, size + 5];
  const [left, top] = [Math.max(0, Math.min(leftwards ? x - 8 - width : x + 8, room - width)), below ? y + 8 : y - 8 - height];
  pen.globalAlpha = 0.85;
  pen.fillStyle = "white";
  pen.beginPath();
  pen.roundRect(left, top, width, height, 3);
  pen.fill();
  pen.globalAlpha = 1;
  pen.fillStyle = "#1c2733";
  pen.fillText(text, left + 4, top + height / 2 + 1);
}
