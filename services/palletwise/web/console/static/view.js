// Which part of the floor is in sight, and how a mouse, fingers or keys change that.
const MARGIN_PX = 42;
const MOST_PX_PER_M = 120;
const CLICK_PX = 6; // a pointer that moves less has clicked

export class View {
  // `changed` is called after each move, and `clicked` with a place on the floor, in metres.
  constructor(box, changed, clicked) {
    Object.assign(this, { box, changed, clicked, scale: 1, x: 0, y: 0, whole: true });
    this.bounds = [0, 0, 1, 1];
    this.pointers = new Map();
    new ResizeObserver(() => this.resized()).observe(box);
    box.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    box.addEventListener("pointerdown", (event) => this.press(event));
    box.addEventListener("pointermove", (event) => this.drag(event));
    box.addEventListener("pointerup", (event) => this.lift(event));
    box.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    box.addEventListener("keydown", (event) => this.key(event));
  }

  // North is up.
  toScreen(x, y) {
    return [this.x + x * this.scale, this.y - y * this.scale];
  }

  toFloor(left, top) {
    return [(left - this.x) / this.scale, (this.y - top) / this.scale];
  }

  resized() {
    [this.width, this.height] = [this.box.clientWidth, this.box.clientHeight];
    this.whole ? this.showAll() : this.changed();
  }

  showAll() {
    const [left, bottom, right, top] = this.bounds;
    const across = (this.box.clientWidth - 2 * MARGIN_PX) / Math.max(right - left, 1);
    const down = (this.box.clientHeight - 2 * MARGIN_PX) / Math.max(top - bottom, 1);
    this.scale = this.leastScale = Math.min(across, down, MOST_PX_PER_M);
    this.centre((left + right) / 2, (bottom + top) / 2);
    this.whole = true;
  }

  centre(x, y) {
    [this.width, this.height] = [this.box.clientWidth, this.box.clientHeight];
    [this.x, this.y] = [this.width / 2 - x * this.scale, this.height / 2 + y * this.scale];
    this.move(0, 0);
  }

  // Near enough to make out one lane.
  bringIntoSight(x, y) {
    const [left, top] = this.toScreen(x, y);
    if (this.scale >= 5 && left > 0 && top > 0 && left < this.width && top < this.height) return;
    this.scale = Math.max(this.scale, 12);
    this.centre(x, y);
  }

  move(right, down) {
    Object.assign(this, { x: this.x + right, y: this.y + down, whole: false });
    this.changed();
  }

  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.leastScale / 2), MOST_PX_PER_M);
    const grown = scale / this.scale - 1;
    this.scale = scale;
    this.move((this.x - left) * grown, (this.y - top) * grown);
  }

  at(event) {
    const { left, top } = this.box.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  wheel(event) {
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...this.at(event));
  }

  press(event) {
    this.box.setPointerCapture(event.pointerId);
    this.travelled = this.pointers.size ? Infinity : 0;
    this.pointers.set(event.pointerId, this.at(event));
  }

  drag(event) {
    const [before, now] = [this.pointers.get(event.pointerId), this.at(event)];
    if (!before) return;
    this.pointers.set(event.pointerId, now);
    const other = [...this.pointers.values()].find((it) => it !== now);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.travelled += apart(before, now);
    if (other) this.zoom(apart(now, other) / (apart(before, other) || 1), ...other);
    else if (this.travelled > CLICK_PX) this.move(now[0] - before[0], now[1] - before[1]);
  }

  lift(event) {
    if (this.pointers.delete(event.pointerId) && this.travelled <= CLICK_PX) {
      this.clicked(...this.toFloor(...this.at(event)));
    }
  }

  key(event) {
    const step = 60;
    const act = {
      ArrowLeft: () => this.move(step, 0),
      ArrowRight: () => this.move(-step, 0),
      ArrowUp: () => this.move(0, step),
      ArrowDown: () => this.move(0, -step),
      "+": () => this.zoom(1.5),
      "=": () => this.zoom(1.5),
      "-": () => this.zoom(1 / 1.5),
      0: () => this.showAll(),
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }
}
