// The basin maps, side by side on shared axes; with one parameter, strips under the SSE curve.
// They are plain canvases, because three Bokeh plots take longer to appear than the maps take to compute.
import { fractionOf, numberText, partOf, ticksOf, valueAt } from "./basin_axes.js";
import { drawCells, drawCurve, drawMarks } from "./basin_draw.js";
import { listenToMap } from "./basin_input.js";
import { blockAt, readPicture } from "./basin_picture.js";
import { newestOnly, openChannel } from "./channel.js";
import { listenInApp, tellApp } from "./scope.js";
import { patchChildren } from "./patch.js";

const ZOOM_PAUSE_MILLISECONDS = 150;

window.renderBasins = ({ model, el }) => {
  const send = openChannel(model);
  const sendZoom = newestOnly(send);
  const sendStart = newestOnly(send);
  const [root, tip] = ["div", "div"].map((tag) => el.appendChild(document.createElement(tag)));
  Object.assign(tip, { className: "tip", role: "tooltip", ariaLive: "polite" });
  patchChildren(root, [["div", { class: "maps" }, []]]);
  let [picture, view, stale, stage, pointer, zooming] = [null, null, false, null, null, null];
  const layers = (name) => [...root.querySelectorAll(`canvas.${name}`)];
  const visible = () => picture && root.clientWidth > 0;

  function draw() {
    if (!visible()) return;
    patchChildren(root, [layoutOf(picture, view, stale, root.clientWidth)]);
    layers("cells").forEach((canvas, place) => drawCells(canvas, picture, picture.maps[place], view));
    layers("curve").forEach((canvas) => drawCurve(canvas, picture, view));
    layers("marks").forEach((canvas, place) => (canvas.listening ??= listen(canvas, place)));
    drawMoving();
  }

  function drawMoving() {
    if (!visible()) return;
    const blocks = picture.maps.map((map) => pointer && blockAt(picture, map, view, pointer.at));
    const runs = stale ? [] : (stage?.scene.runs ?? []);
    const starts = [...new Map(runs.map((run) => [run.startNumber, run.points[0]])).values()];
    layers("marks").forEach((canvas, place) => {
      // Only one method has this colour, unless it is mapped twice with different settings.
      const { label, colour, shares } = picture.maps[place];
      const minima = picture.entries.filter((entry, i) => entry.best || shares[i]);
      const alone = picture.maps.filter((map) => map.colour === colour).length === 1;
      const own = runs.filter((run) => run.label === label || (alone && !run.label.includes("(") && run.colour === colour));
      drawMarks(canvas, view, { runs: own, minima, starts, position: stage?.position, block: blocks[place] });
    });
    showTip(tip, picture, blocks, pointer);
  }

  function listen(canvas, place) {
    listenToMap(canvas, {
      point(at) {
        pointer = at && { at, place, canvas };
        drawMoving();
      },
      zoom: (at, factor) => reframe(view.map((axis, i) => partOf(axis, at[i] * (1 - factor), at[i] + factor * (1 - at[i])))),
      pan: (by) => reframe(view.map((axis, i) => partOf(axis, by[i], 1 + by[i]))),
      grab(at, reach) {
        const start = !stale && stage?.scene.runs[0].points[0];
        const sides = [canvas.clientWidth, canvas.clientHeight];
        if (!start || Math.hypot(...view.map((axis, i) => sides[i] * (fractionOf(axis, start[axis.index]) - at[i]))) > reach) return null;
        let place;
        return {
          move(to) {
            place = view.map((axis, i) => valueAt(axis, Math.min(Math.max(to[i], 0.002), 0.998)));
            sendStart({ kind: "start", place, held: true });
          },
          drop: () => sendStart({ kind: "start", place, held: false }),
        };
      },
      choose(at) {
        const block = blockAt(picture, picture.maps[place], view, at);
        if (block) send({ kind: "play", serial: picture.serial, map: place, cell: block.cell });
      },
    });
    return true;
  }

  // The old picture is stretched at once, and the server hears when the hand has paused.
  function reframe(axes) {
    view = axes;
    draw();
    clearTimeout(zooming);
    const mine = (zooming = setTimeout(async () => {
      await sendZoom({ kind: "zoom", ranges: Object.fromEntries(axes.map(({ name, low, high }) => [name, [low, high]])) });
      if (zooming === mine) zooming = null;
    }, ZOOM_PAUSE_MILLISECONDS));
  }

  function takeView() {
    if (!picture) return;
    const sent = JSON.parse(model.view_json);
    const fits = (axes) => axes?.length === picture.axes.length && axes.every(({ name, log }, i) => name === picture.axes[i].name && log === picture.axes[i].log);
    if (!(zooming && fits(view))) view = fits(sent.axes) ? sent.axes : picture.axes;
    stale = sent.stale;
    draw();
  }

  async function takePicture() {
    const json = model.picture_json;
    const read = await readPicture(json);
    if (json !== model.picture_json) return;
    picture = read;
    takeView();
  }

  model.on("picture_json", takePicture);
  model.on("view_json", takeView);
  listenInApp(el, "stage-frame", ({ detail }) => {
    stage = detail;
    drawMoving();
  });
  new ResizeObserver(() => {
    draw();
    tellApp(el, "stage-redraw");
  }).observe(root);
  takePicture();
};

function layoutOf(picture, view, stale, width) {
  const count = picture.maps.length;
  const at = (row, column, attributes, children) => ["div", { ...attributes, style: `grid-area: ${row} / ${column}` }, children];
  const title = (map) => [
    ["p", {}, [["span", { class: "method", title: map.label, style: `border-color: ${map.colour}` }, [map.label]], ["b", { class: "share" }, [map.share]], ["small", {}, [" reach the best"]]]],
    ["div", { class: "shares" }, picture.entries.flatMap(({ colour }, i) => (map.shares[i] ? [["i", { style: `flex: ${map.shares[i]}; background: ${colour}` }, []]] : []))],
  ];
  const frame = (map) => [
    ["canvas", { class: "cells" }, []],
    ["canvas", { class: "marks", tabindex: 0, role: "application", "aria-label": `Basin map of ${map.label}`, "aria-description": "Arrows move, Enter plays, plus and minus zoom." }, []],
  ];
  const ticks = (axis, side, wanted, upTo = 1) => [
    ...ticksOf(axis, wanted).filter((value) => fractionOf(axis, value) <= upTo).map((value) => ["span", { style: `${side}: ${100 * fractionOf(axis, value)}%` }, [numberText(value)]]),
    ["b", {}, [axis.name]],
  ];
  const tickPixels = view[0].high - view[0].low < 1e-3 * Math.abs(view[0].high) ? 130 : 70;
  const namePixels = 9 * view[0].name.length + 28; // the name ends the row of ticks
  const across = (pixels) => ticks(view[0], "left", Math.max(2, pixels / tickPixels), Math.max(0.5, 1 - namePixels / pixels));
  const heading = (map) => ({ class: "title", role: "group", "aria-label": `Share of ${map.label}` });
  const maps = `maps ${stale ? "stale" : ""}`;

  if (view.length === 1) {
    const strips = picture.maps.flatMap((map, i) => [at(i + 2, 1, heading(map), title(map)), at(i + 2, 2, { class: "frame" }, frame(map))]);
    const curve = [at(1, 1, { class: "aside" }, ["SSE, log scale"]), at(1, 2, { class: "frame" }, [["canvas", { class: "curve" }, []]])];
    const style = `grid-template-rows: 2.6fr repeat(${count}, 1fr) 1.45em`;
    return ["section", { class: `${maps} strips`, style }, [...curve, ...strips, at(count + 2, 2, { class: "ticks across" }, across(width - 130))]];
  }
  const planes = picture.maps.flatMap((map, i) => [
    at(1, i + 2, heading(map), title(map)),
    at(2, i + 2, { class: "frame" }, frame(map)),
    at(3, i + 2, { class: "ticks across" }, across((width - 60) / count)),
  ]);
  return ["div", { class: `${maps} plane` }, [at(2, 1, { class: "ticks up" }, ticks(view[1], "bottom", 4)), ...planes]];
}

// The start under the pointer, and how each method fares from there.
function showTip(tip, picture, blocks, pointer) {
  const own = pointer && blocks[pointer.place];
  if (!own) return patchChildren(tip, []);
  const start = picture.axes.map((axis, i) => `${axis.name} = ${numberText(own.start[i], 15)}`).join(", ");
  const lines = blocks.map(({ entry, iterations, cell }, place) => {
    const steps = entry.outcome ? [`${iterations} iteration${iterations === 1 ? "" : "s"}`] : [];
    const words = [`${picture.maps[place].label}: ${entry.title}`, entry.detail ?? [], steps].flat().join(" · ");
    // While the maps sharpen, another one may show a different start here.
    return cell === own.cell ? ["p", { class: place === pointer.place ? "" : "faint" }, [["i", { style: `background: ${entry.colour}` }, []], words]] : "";
  });
  patchChildren(tip, [["p", {}, [["b", {}, [`From ${start}`]]]], ...lines]);
  const { left, bottom, width, height } = pointer.canvas.getBoundingClientRect();
  const x = left + width * pointer.at[0];
  tip.style.cssText = `left: ${x}px; top: ${bottom - height * pointer.at[1]}px; --shift: ${x > 0.7 * innerWidth ? "calc(-100% - 10px)" : "10px"}`;
}
