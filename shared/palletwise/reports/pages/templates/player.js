(() => {
  const player = document.currentScript.parentElement;
  const $ = (selector) => player.querySelector(selector);
  const { from_ms, until_ms, separation_m, tracks } = JSON.parse($("[type='application/json']").textContent);
  const [button, slider, speed, time, summary] = ["button", "input", "select", ".now b", ".now span"].map($);
  // A hidden tab gets no frames, and the vehicles should not leap when it is shown again.
  const LONGEST_FRAME_MS = 250;

  const floor = $(".sketch > svg");
  const layer = floor.cloneNode();
  const plane = layer.appendChild(floor.firstElementChild.cloneNode());
  layer.classList.add("fleet");
  layer.ariaLabel = "The vehicles";
  floor.after(layer);

  const add = (parent, name) => parent.appendChild(document.createElementNS(floor.namespaceURI, name));

  function summed(changes) {
    let sum = 0;
    return Float64Array.from(changes, (change) => (sum += change));
  }

  const fleet = tracks.map(([name, ...changes]) => {
    const circle = add(plane, "circle");
    circle.setAttribute("r", separation_m / 2);
    add(circle, "title").textContent = name;
    const [times, xs, ys] = changes.map(summed);
    return { circle, times, xs, ys };
  });

  // The mark that starts the drive, or the stay, on which a vehicle is at this time.
  function markBefore(times, ms) {
    let [low, high] = [0, times.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= ms) low = middle;
      else high = middle;
    }
    return low;
  }

  function place({ circle, times, xs, ys }, ms) {
    const i = markBefore(times, ms);
    const share = (ms - times[i]) / (times[i + 1] - times[i] || 1);
    const [dx, dy] = [xs[i + 1] - xs[i], ys[i + 1] - ys[i]];
    circle.setAttribute("cx", (xs[i] + share * dx) / 1000);
    circle.setAttribute("cy", -(ys[i] + share * dy) / 1000);
    return circle.classList.toggle("drives", dx !== 0 || dy !== 0);
  }

  function clock(seconds) {
    const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
    const day = seconds < 86400 ? "" : `Day ${1 + Math.floor(seconds / 86400)}, `;
    return `${day}${Math.floor(seconds / 3600) % 24}:${two(seconds / 60)}:${two(seconds)}`;
  }

  let now = from_ms;
  let frame = 0;

  function show(ms) {
    now = Math.min(Math.max(ms, from_ms), until_ms);
    const driving = fleet.filter((vehicle) => place(vehicle, now)).length;
    slider.value = now < until_ms ? Math.floor(now / 1000) : slider.max;
    time.textContent = slider.ariaValueText = clock(slider.valueAsNumber);
    summary.textContent = `Driving: ${driving} of ${fleet.length}.`;
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = 0;
    button.textContent = "Play";
  }

  function play() {
    if (now === until_ms) show(from_ms);
    let before;
    const step = (stamp) => {
      show(now + Math.min(stamp - (before ?? stamp), LONGEST_FRAME_MS) * speed.value);
      before = stamp;
      if (now < until_ms) frame = requestAnimationFrame(step);
      else pause();
    };
    frame = requestAnimationFrame(step);
    button.textContent = "Pause";
  }

  const toggle = () => (frame ? pause() : play());
  slider.min = Math.floor(from_ms / 1000);
  slider.max = Math.ceil(until_ms / 1000);
  button.addEventListener("click", toggle);
  slider.addEventListener("input", () => show(1000 * slider.valueAsNumber));
  slider.addEventListener("keydown", (event) => {
    if (event.key !== " ") return;
    event.preventDefault();
    toggle();
  });
  show(from_ms);
})();
