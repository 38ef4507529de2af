// The time axis counts working time. With a calendar, its labels are dates.

function openingAt(time, isEnd) {
  const openings = data.calendar.openings;
  return openings.findLast(([worked]) => (isEnd ? worked < time : worked <= time)) ?? openings[0];
}

function dateAt(time, isEnd) {
  const [worked, clock] = openingAt(time, isEnd);
  return new Date(1000 * Math.round((clock + (time - worked) * data.calendar.unit) / 1000));
}

function dateParts(time, isEnd) {
  const date = dateAt(time, isEnd), text = date.toISOString();
  return [date.toUTCString().slice(0, 3), text.slice(0, 10), text.slice(11, date.getUTCSeconds() ? 19 : 16)];
}

function number(value) {
  return String(Number(value.toFixed(6)));
}

function when(time, isEnd) {
  return data.calendar ? dateParts(time, isEnd).join(" ") : number(time);
}

// Where work resumes, or at round times of day if that is seldom in view.
function dateTicks([from, to], most) {
  let times = data.calendar.openings.map(([worked]) => worked).filter((time) => from <= time && time <= to);
  if (times.length < 4) {
    const steps = [1, 15, 60, 300, 900, 1800, 3600, 7200, 14400, 43200].map((s) => (1000 * s) / data.calendar.unit);
    const step = steps.find((size) => (to - from) / size <= most) ?? (to - from) / most;
    const origin = times[0] ?? openingAt(from)[0];
    times = [];
    for (let k = Math.ceil((Math.max(0, from) - origin) / step); origin + k * step <= Math.min(to, data.span[1]); k++) {
      times.push(origin + k * step);
    }
  }
  const tickvals = times.filter((_, k) => k % Math.ceil(times.length / (most + 1)) === 0);
  const ticktext = tickvals.map((time) => dateParts(time)).map(([day, date, clock]) => `${day} ${clock}<br>${date}`);
  return { tickvals, ticktext };
}
