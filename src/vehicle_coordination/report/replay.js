"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("replay-data").textContent);
  const [canvas, slider, button, view] = ["stage", "time", "play", "view"].map(byId);
  const pen = canvas.getContext("2d");
  const FONT = "12px system-ui, sans-serif";
  const CONFLICT_SECONDS = 1.5;
  const INK = "#1c2530";
  const LAMPS = { red: "#e0242f", amber: "#ffa600", green: "#17c964" };
  let now = 0;
  let frame = null;

  // Each column arrives as differences, in hundredths.
  for (const vehicle of data.vehicles) {
    [vehicle.time, vehicle.x, vehicle.y, vehicle.heading, vehicle.speed] = vehicle.steps.map(
      (steps) => {
        let sum = 0;
        return Float64Array.from(steps, (step) => (sum += step) / 100);
      },
    );
  }

  function stateAt(vehicle, time) {
    const times = vehicle.time;
    let [low, high] = [0, times.length - 1];
    if (time < times[low] - 0.01 || time > times[high] + 0.01) return null;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= time) low = middle;
      else high = middle;
    }
    const share = times[high] > times[low] ? (time - times[low]) / (times[high] - times[low]) : 0;
    const at = (key) => vehicle[key][low] + share * (vehicle[key][high] - vehicle[key][low]);
    return { vehicle, x: at("x"), y: at("y"), heading: at("heading"), speed: at("speed") };
  }

  function boxAround(points) {
    const [[west, east], [south, north]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((pick) => points.map((p) => p[axis]).reduce((a, b) => pick(a, b))),
    );
    const [width, height] = [east - west, north - south];
    return { x: west + width / 2, y: south + height / 2, width, height };
  }

  const site = boxAround(data.roads.flatMap((road) => road.points));
  const junction = boxAround([...data.zones.flat(), ...data.stopLines.flat()]);

  function camera(states) {
    if (view.value === "site") return { ...site, width: site.width + 20, height: site.height + 20 };
    const border = view.value === "approaches" ? 80 : 30;
    const box = { ...junction, width: junction.width + border, height: junction.height + border };
    for (const state of view.value === "follow" ? states : []) {
      box.width = Math.max(box.width, 2.3 * Math.abs(state.x - box.x) + 10);
      box.height = Math.max(box.height, 2.3 * Math.abs(state.y - box.y) + 10);
    }
    return box;
  }

  function trace(points) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
  }

  function stroke(points, colour, width) {
    trace(points);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.stroke();
  }

  function fill(points, colour) {
    trace(points);
    pen.closePath();
    pen.fillStyle = colour;
    pen.fill();
  }

  function drawGround(pixel) {
    for (const road of data.roads) stroke(road.points, "#a9b3bd", road.width + 2 * pixel);
    for (const road of data.roads) stroke(road.points, "#d5dae0", road.width);
    for (const zone of data.zones) fill(zone, "#f2c14e66");
    for (const road of data.cycleRoutes) stroke(road.points, "#5fae8a55", road.width);
    for (const road of data.roads) stroke(road.points, "#ffffff90", pixel);
    for (const line of data.stopLines) stroke(line, "#ffffff", Math.max(0.35, pixel));
    for (const stripe of data.stripes) fill(stripe, "#ffffff");
    for (const { lamps, changes } of data.heads) {
      const [, aspect] = changes.findLast(([time]) => time <= now + 0.005) ?? [0, "red"];
      for (const [lit, corners] of lamps[aspect]) {
        fill(corners, LAMPS[lit]);
        Object.assign(pen, { strokeStyle: INK, lineWidth: 0.7 * pixel });
        pen.stroke();
      }
    }
  }

  function drawBody({ kind, colour }, length, width, pixel) {
    pen.beginPath();
    pen.roundRect(-length / 2, -width / 2, length, width, width / (kind === "pedestrian" ? 2 : 5));
    pen.fillStyle = kind === "driver" ? "#ffffff" : colour;
    pen.fill();
    if (kind === "automated") {
      pen.fillStyle = "#ffffffb0";
      const windscreen = length / 2 - Math.min(length / 3, width * 0.8);
      pen.fillRect(windscreen, -width * 0.38, width / 4, width * 0.76);
      return;
    }
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5 * pixel, fillStyle: INK });
    pen.stroke();
    pen.beginPath();
    pen.arc(kind === "driver" ? length / 6 : 0, 0, Math.max(0.3, 2.2 * pixel), 0, 2 * Math.PI);
    pen.fill();
  }

  function drawVehicle({ vehicle, x, y, heading }, pixel) {
    // From afar a true-sized body would vanish.
    const grow = Math.max(1, ((vehicle.kind === "pedestrian" ? 6 : 9) * pixel) / vehicle.length);
    const [length, width] = [vehicle.length * grow, vehicle.width * grow];
    const inConflict = data.conflicts.some(
      ([time, ...names]) => Math.abs(time - now) < CONFLICT_SECONDS && names.includes(vehicle.id),
    );
    pen.save();
    pen.translate(x, y);
    pen.rotate(heading);
    drawBody(vehicle, length, width, pixel);
    if (inConflict) {
      pen.beginPath();
      pen.arc(0, 0, Math.max(length * 0.75, 6.75 * pixel), 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: "#c62f3a", lineWidth: 3 * pixel });
      pen.stroke();
    }
    pen.restore();
  }

  function drawLabels(states, toScreen, scale) {
    const taken = [];
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    for (const { vehicle, x, y, heading, speed } of states) {
      const name = vehicle.id.length > 24 ? `${vehicle.id.slice(0, 23)}…` : vehicle.id;
      const text = `\u2068${name}\u2069  ${Math.max(0, speed * 3.6).toFixed(0)} km/h`;
      const width = pen.measureText(text).width + 12;
      // Behind the vehicle, a label hides neither the lanes beside it nor the zone ahead.
      const [across, down] = [-Math.cos(heading), Math.sin(heading)];
      const clear = (vehicle.length * scale) / 2 + 6;
      let [left, top] = toScreen(x, y);
      if (left < 0 || left > canvas.clientWidth) continue;
      left += across * (clear + width / 2);
      top += down * (clear + 9);
      left = Math.min(Math.max(left, width / 2), canvas.clientWidth - width / 2);
      const overlaps = (other) =>
        Math.abs(other.left - left) < (other.width + width) / 2 && Math.abs(other.top - top) < 20;
      while (taken.some(overlaps)) top += down < 0 ? -4 : 4;
      taken.push({ left, top, width });
      pen.beginPath();
      pen.roundRect(left - width / 2, top - 9, width, 18, 9);
      pen.fillStyle = "#ffffffe0";
      pen.fill();
      pen.fillStyle = vehicle.colour;
      pen.fillText(text, left, top + 0.5);
    }
  }

  function drawRuler(scale, height) {
    const metres = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((size) => size * scale > 50) ?? 1000;
    stroke([[16, height - 14], [16 + metres * scale, height - 14]], "#66727f", 2);
    Object.assign(pen, { fillStyle: "#66727f", textAlign: "left", textBaseline: "bottom" });
    pen.fillText(`${metres} m`, 16, height - 18);
  }

  function draw() {
    const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    const states = data.vehicles.map((vehicle) => stateAt(vehicle, now)).filter(Boolean);
    const box = camera(states);
    const scale = Math.min(width / box.width, height / box.height);
    const toScreen = (x, y) => [width / 2 + (x - box.x) * scale, height / 2 - (y - box.y) * scale];
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    const onMap = (paint) => {
      pen.save();
      pen.transform(scale, 0, 0, -scale, ...toScreen(0, 0));
      paint(1 / scale);
      pen.restore();
    };
    const drawEach = (chosen) => onMap((pixel) => chosen.forEach((s) => drawVehicle(s, pixel)));
    onMap(drawGround);
    drawEach(states);
    pen.font = FONT;
    if (data.few || view.value === "junction") drawLabels(states, toScreen, scale);
    // Once more, since a label could hide them altogether.
    drawEach(states.filter(({ vehicle }) => ["cyclist", "pedestrian"].includes(vehicle.kind)));
    drawRuler(scale, height);
  }

  function show(time) {
    now = Math.min(Math.max(time, data.begin), data.end);
    slider.value = now;
    byId("clock").value = `${now.toFixed(1)} s`;
    draw();
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  }

  function play() {
    let previous = null;
    const advance = (stamp) => {
      const elapsed = Math.min((stamp - (previous ?? stamp)) / 1000, 0.25);
      previous = stamp;
      show(now + elapsed * byId("pace").value);
      if (now < data.end) frame = requestAnimationFrame(advance);
      else pause();
    };
    if (now >= data.end) show(data.begin);
    button.textContent = "Pause";
    frame = requestAnimationFrame(advance);
  }

  Object.assign(slider, { min: data.begin, max: data.end });
  view.value = data.view;
  slider.addEventListener("input", () => show(Number(slider.value)));
  slider.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -0.1, ArrowRight: 0.1 }[event.key];
    if (!step) return;
    event.preventDefault();
    show(now + step * (event.shiftKey ? 10 : 1));
  });
  button.addEventListener("click", () => (frame === null ? play() : pause()));
  view.addEventListener("change", draw);
  addEventListener("resize", draw);
  document.addEventListener("click", (event) => {
    if (event.target.dataset.time) show(Number(event.target.dataset.time));
  });
  show(data.opening);
})();
