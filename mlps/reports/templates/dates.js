// With a calendar, the time axis is the wall clock, in the calendar's unit from its start.

const HOUR = 3600e3, DAY = 24 * HOUR;
const dateAt = (time) => new Date(1000 * Math.round((data.calendar.start + time * data.calendar.unit) / 1000));

function dateParts(time) {
  const date = dateAt(time), text = date.toISOString();
  return [date.toUTCString().slice(0, 3), text.slice(0, 10), text.slice(11, date.getUTCSeconds() ? 19 : 16)];
}

function number(value) {
  return String(Number(Math.abs(value) < 0.1 ? value.toPrecision(2) : value.toFixed(2)));
}

function when(time) {
  return data.calendar ? dateParts(time).join(" ") : String(Number(time.toFixed(6)));
}

// At midnights, on Mondays if many days are in view, and at round times of day if few are.
function dateTicks([from, to], most) {
  const { start, unit } = data.calendar, monday = 4 * DAY, least = ((to - from) * unit) / most;
  const steps = [1e3, 15e3, 60e3, 300e3, 900e3, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
  const step = steps.find((size) => size >= least) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
  const tickvals = [];
  for (let k = Math.ceil((start + from * unit - monday) / step); monday + k * step <= start + to * unit; k++) {
    tickvals.push((monday + k * step - start) / unit);
  }
  const ticktext = tickvals.map(dateParts).map(([day, date, clock]) => `${day}${step < DAY ? ` ${clock}` : ""}<br>${date}`);
  return { tickvals, ticktext, ticklabelposition: step < DAY ? "outside" : "outside right" };
}
