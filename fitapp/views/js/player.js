// The player's controls and its clock. Its position counts trials, and is fractional during a step.
import { isTyping, isWriting } from "./channel.js";
import { patchChildren } from "./patch.js";
import { appOf, listenInApp } from "./scope.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8];
const TRIALS_PER_SECOND = 1.3;
const LONGEST_SECONDS = 12; // a long run plays faster, so as to take no longer than this
const ICONS = {
  first: "M3 3h2v10H3zM13 3v10L6 8z",
  back: "M11 3 5 8l6 5v-2.6L8.2 8 11 5.6z",
  play: "M4 2v12l10-6z",
  pause: "M4 3h3v10H4zM9 3h3v10H9z",
  forward: "M5 3l6 5-6 5v-2.6L7.8 8 5 5.6z",
  last: "M11 3h2v10h-2zM3 3v10l7-5z",
};

export class Player {
  constructor(el, onMove) {
    Object.assign(this, { el, onMove, position: 0, last: 0, target: null, playing: false, speed: 1 });
    const actions = {
      first: () => this.seek(0),
      back: () => this.step(-1),
      play: () => this.toggle(),
      forward: () => this.step(1),
      last: () => this.seek(this.last),
    };
    el.addEventListener("click", ({ target }) => actions[target.closest("button")?.name]?.());
    el.addEventListener("input", ({ target }) => {
      if (target.name === "trial") this.seek(target.valueAsNumber);
      else this.speed = Number(target.value);
    });
    const keys = { ArrowLeft: actions.back, ArrowRight: actions.forward, Home: actions.first, End: actions.last, " ": actions.play };
    const clicker = { PageUp: actions.back, PageDown: actions.forward };
    let clickedLast = false;
    let tookSpace = false;
    document.addEventListener("pointerdown", () => (clickedLast = true), { capture: true });
    listenInApp(el, "keydown", (event) => {
      if (event.key === "Tab") clickedLast = false;
      const action = keys[event.key] ?? (appOf(el).matches(".presenting:not(.in-lesson)") && clicker[event.key]);
      const pressesControl = event.key === " " && !clickedLast && event.composedPath()[0].matches?.("button, summary, input:not([type=range]), select, a");
      const taken = event.key === " " || event.key in clicker ? isWriting(event) : isTyping(event);
      if (!action || taken || pressesControl || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
      event.preventDefault();
      tookSpace = event.key === " ";
      action();
    });
    document.addEventListener("keyup", (event) => {
      if (tookSpace) event.preventDefault();
      tookSpace = false;
    });
    listenInApp(el, "player-focus", () => el.querySelector("[name=play]").focus());
  }

  load(last, position) {
    this.last = last;
    this.seek(position);
  }

  seek(position) {
    this.position = Math.max(0, Math.min(position, this.last));
    this.target = null;
    this.playing = false;
    this.onMove();
  }

  step(direction) {
    const from = this.target === null || this.playing ? this.position : this.target;
    this.glide(direction > 0 ? Math.floor(from) + 1 : Math.ceil(from) - 1, false);
  }

  toggle() {
    if (this.playing) return this.seek(Math.ceil(this.position));
    if (this.position >= this.last) this.position = 0;
    this.glide(this.last, true);
  }

  glide(target, playing) {
    Object.assign(this, { target: Math.max(0, Math.min(target, this.last)), playing, clock: performance.now() });
    this.onMove();
  }

  // Advances to the present moment, and returns whether there is further to go.
  tick() {
    if (this.target === null) return false;
    const now = performance.now();
    const gap = this.target - this.position;
    const rate = this.playing ? this.speed * Math.max(TRIALS_PER_SECOND, this.last / LONGEST_SECONDS) : 4 * Math.max(1, Math.abs(gap) ** 2);
    const stride = (rate * Math.min(now - this.clock, 200)) / 1000;
    this.clock = now;
    if (Math.abs(gap) > stride) this.position += Math.sign(gap) * stride;
    else Object.assign(this, { position: this.target, target: null, playing: false });
    return this.target !== null;
  }

  render(status) {
    const button = (name, label, icon = name) => [
      "button",
      { name, "aria-label": label, title: label, class: name === "play" ? "primary" : "" },
      [["svg", { viewBox: "0 0 16 16", width: 16, height: 16 }, [["path", { d: ICONS[icon], fill: "currentColor" }, []]]]],
    ];
    const controls = [
      button("first", "Go to the start"),
      button("back", "Step back"),
      this.playing ? button("play", "Pause", "pause") : button("play", "Play"),
      button("forward", "Step forward"),
      button("last", "Go to the end"),
      ["input", { type: "range", name: "trial", "aria-label": "Trial", min: 0, max: this.last, value: String(Math.ceil(this.position)) }, []],
      ["select", { "aria-label": "Speed", value: String(this.speed) }, SPEEDS.map((speed) => ["option", { value: speed }, [`${speed}×`]])],
      ["output", { "aria-label": "Step", "aria-live": "off" }, [status]],
    ];
    const described = JSON.stringify(controls);
    if (described !== this.described) patchChildren(this.el, [["div", { class: "row" }, controls]]);
    this.described = described;
  }
}
