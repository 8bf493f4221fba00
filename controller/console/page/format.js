// Quantities in the plant's units, and times on the plant's clock, whatever the browser's is.

export const UNKNOWN = "unknown";
const MINUTE_S = 60;
export const HOUR_S = 3600;
export const DAY_S = 86_400;

let plant;
let calendar;

/** Take the units, the zone and the present from a status. */
export function adopt(status) {
  if (status.timezone !== plant?.timezone) {
    calendar = new Intl.DateTimeFormat("en-US", {
      timeZone: status.timezone,
      hourCycle: "h23",
      weekday: "short",
      year: "numeric",
      month: "short",
      day: "2-digit",
      hour: "2-digit",
      minute: "2-digit",
      second: "2-digit",
    });
  }
  plant = status;
}

export function fixed(value, decimals = 0, signDisplay = "negative") {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return numberFormat({ ...digits, signDisplay })
    .format(value)
    .replace("-", "−");
}

const numberFormats = new Map();

function numberFormat(options) {
  const key = JSON.stringify(options);
  if (!numberFormats.has(key)) numberFormats.set(key, new Intl.NumberFormat("en-GB", options));
  return numberFormats.get(key);
}

/** `kind` is "steam", "gas", "pressure", "oil" or "power". */
function quantity(kind) {
  const unit = () => plant.units[kind];
  const shown = (si) => (si == null ? null : (si - unit().offset) / unit().factor);
  const number = (si) => (si == null ? UNKNOWN : fixed(shown(si), unit().decimals));
  const text = (si) => (si == null ? UNKNOWN : `${number(si)}\u00a0${unit().name}`);
  const si = (value) => value * unit().factor + unit().offset;
  return { unit, shown, number, text, si };
}

export const [steam, gas, pressure] = ["steam", "gas", "pressure"].map(quantity);
export const [oil, power] = ["oil", "power"].map(quantity);
/** Of electricity. It is shown as it is given, and so needs no way back. */
export const price = {
  unit: () => ({ name: `${currency()}/MWh`, decimals: 2 }),
  shown: (value) => value,
  number: (value) => fixed(value, price.unit().decimals),
  text: (value) => `${price.number(value)}\u00a0${price.unit().name}`,
};
export const percent = (value) => (value == null ? UNKNOWN : `${fixed(value)}%`);
export const currency = () => plant.units.currency;
export const money = (value) => `${fixed(value)}\u00a0${currency()}`;
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

/** Unix seconds, of an ISO time or of themselves. Both are to the millisecond, so that they agree. */
export const seconds = (time) =>
  (typeof time === "string" ? Date.parse(time) : Math.round(1000 * time)) / 1000;
export const iso = (timeS) => new Date(1000 * timeS).toISOString();
export const nowS = () => seconds(plant.time);

function parts(time) {
  const all = calendar.formatToParts(1000 * seconds(time));
  return Object.fromEntries(all.map(({ type, value }) => [type, value]));
}

export function clock(time, withSeconds = false) {
  const { hour, minute, second } = parts(time);
  return `${hour}:${minute}${withSeconds ? `:${second}` : ""}`;
}

export function date(time) {
  const { weekday, day, month, year } = parts(time);
  return `${weekday} ${Number(day)} ${month}${year === parts(plant.time).year ? "" : ` ${year}`}`;
}

/** Short enough for an axis. */
export function shortDate(time) {
  const { weekday, day } = parts(time);
  return `${weekday} ${Number(day)}`;
}

/** With the date, unless it is today's. */
export function moment(time, withSeconds = false) {
  const day = date(time) === date(plant.time) ? "" : `${date(time)} `;
  return day + clock(time, withSeconds);
}

/** As a datetime-local field holds it. */
export function fieldTime(time) {
  const { year, month, day } = parts(time);
  const number = "JanFebMarAprMayJunJulAugSepOctNovDec".indexOf(month) / 3 + 1;
  return `${year}-${String(number).padStart(2, "0")}-${day}T${clock(time)}`;
}

export function duration(spanS) {
  const minutes = Math.max(1, Math.ceil(spanS / MINUTE_S));
  if (spanS >= 2 * DAY_S) return `${Math.round(spanS / DAY_S)}\u00a0days`;
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return [hours && `${hours}\u00a0h`, rest && `${rest}\u00a0min`].filter(Boolean).join(" ");
}

export function fromNow(time) {
  const aheadS = seconds(time) - nowS();
  if (aheadS > 0) return `in ${duration(aheadS)}`;
  return aheadS > -MINUTE_S ? "just now" : `${duration(-aheadS - MINUTE_S + 1)} ago`;
}
