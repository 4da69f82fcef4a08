(() => {
  const $ = (id) => document.getElementById(id);
  const { channels, skus, steps } = JSON.parse($("rack-data").textContent);
  const FATES = ["stays", "picked", "blocker", "short", "left"];
  const WORDS = ["stays", "picked", "a blocker, moved", "ordered, but out of reach", "a blocker, left"];
  const MOST_PLACES = 30000;

  const longest = (texts) => texts.reduce((most, text) => Math.max(most, text.length), 1);
  const deepest = channels.reduce((most, [, depth]) => Math.max(most, depth), 1);
  const roomy = channels.length <= 40 && deepest <= 24;
  const grid = $("channels");
  grid.className = roomy ? "roomy" : "dense";
  grid.style.setProperty("--deep", deepest);
  grid.style.setProperty("--name", `${Math.min(longest(channels.map(([name]) => name)), 14) + 1.5}ch`);

  // Where names are long they mostly differ at the end, as 000000000000004711 does.
  const brief = (name) => (name.length > 7 ? `…${name.slice(-6)}` : name);

  function isDark(colour) {
    const [r, g, b] = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16));
    return 0.3 * r + 0.59 * g + 0.11 * b < 135;
  }

  function place(channel, position, pallet, followed) {
    const cell = document.createElement("i");
    if (!pallet) return cell;
    const [sku, fate, held] = pallet;
    const [name, colour] = skus[sku];
    cell.className = FATES[fate];
    cell.classList.toggle("held", Boolean(held));
    cell.classList.toggle("dark", isDark(colour));
    cell.classList.toggle("other", followed >= 0 && sku !== followed);
    cell.classList.toggle("followed", sku === followed);
    cell.style.setProperty("--sku", colour);
    cell.dataset.sku = sku;
    cell.title = `${name}: ${WORDS[fate]}${held ? ", on hold" : ""}\nChannel ${channel}, position ${position + 1}`;
    if (roomy) cell.textContent = brief(name);
    return cell;
  }

  function draw() {
    const at = $("step").valueAsNumber;
    const followed = $("sku").selectedIndex - 1;
    const rack = Object.assign([], ...steps.slice(0, at + 1).map((step) => step.changed));
    const last = at === steps.length - 1;
    const wanted = (pallets) =>
      !$("busy").checked || last || pallets.some(([sku, fate]) => (followed < 0 ? fate : sku === followed));
    const rows = [];
    channels.forEach(([name, depth, closed], i) => {
      if (!wanted(rack[i]) || rows.length * deepest > MOST_PLACES) return;
      const row = document.createElement("div");
      const label = row.appendChild(document.createElement("b"));
      label.textContent = name;
      label.title = closed ? `${name}: closed` : name;
      row.classList.toggle("closed", closed);
      for (let p = 0; p < depth; p++) row.append(place(name, p, rack[i][p], followed));
      rows.push(row);
    });
    grid.replaceChildren(...rows);
    $("period").textContent = steps[at].name;
    $("summary").textContent = steps[at].summary;
    $("step").ariaValueText = steps[at].name;
    $("back").disabled = at === 0;
    $("next").disabled = last;
    const [some, all] = [rows.length, channels.length].map((n) => n.toLocaleString("en"));
    $("shown").textContent = some === all ? "" : `${some} of ${all} channels.`;
  }

  $("step").max = steps.length - 1;
  $("busy").checked = channels.length > 60;
  for (const [name] of skus) $("sku").add(new Option(name));
  for (const id of ["step", "sku", "busy"]) $(id).addEventListener("input", draw);
  $("back").addEventListener("click", () => ($("step").stepDown(), draw()));
  $("next").addEventListener("click", () => ($("step").stepUp(), draw()));
  grid.addEventListener("click", ({ target }) => {
    const chosen = Number(target.dataset.sku ?? -1) + 1;
    $("sku").selectedIndex = chosen === $("sku").selectedIndex ? 0 : chosen;
    draw();
  });
  draw();
})();
