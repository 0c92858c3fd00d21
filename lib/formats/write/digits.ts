// Numbers and times as ASCII, straight from DuckDB's integers. Casting them in SQL would double the worker's CPU time.
// Like the methods of `Output`, each writer takes a position and returns the one after.

const enum Ascii {
  plus = 0x2b,
  minus = 0x2d,
  point = 0x2e,
  zero = 0x30,
  colon = 0x3a,
  space = 0x20,
}

/** The four characters of each number below 10,000, as a little-endian word. */
const quads = new Int32Array(10_000);
for (let n = 0; n < 10_000; n++) quads[n] = ((quads[(n / 10) | 0] as number) >> 8) | ((n % 10) << 24) | 0x30303030;

const powersOfTen = Int32Array.from({ length: 10 }, (_, power) => 10 ** power);

/** Writes exactly `count` digits, with leading zeros. The usual case is kept short enough for V8 to inline. */
function writeDigits(view: DataView, at: number, value: number, count: number): number {
  if (count > 4) return writeManyDigits(view, at, value, count);
  view.setInt32(at, (quads[value] as number) >> (32 - 8 * count), true);
  return at + count;
}

function writeManyDigits(view: DataView, at: number, value: number, count: number): number {
  return writeDigits(view, writeDigits(view, at, (value / 10_000) | 0, count - 4), value % 10_000, 4);
}

/** From the count of bits, which tells it to within one. */
function digitCount(value: number): number {
  const power = ((32 - Math.clz32(value | 1)) * 1233) >> 12;
  return power + (((powersOfTen[power] as number) - 1 - (value | 1)) >>> 31);
}

/** A decimal whose unscaled value is an int32 other than the lowest, with exactly `scale` digits after the point. */
function writeSmallDecimal(view: DataView, at: number, value: number, scale: number): number {
  if (value < 0) view.setInt8(at++, Ascii.minus);
  const digits = Math.abs(value) | 0;
  const unit = scale < 10 ? (powersOfTen[scale] as number) : 0;
  const whole = (digits / unit) | 0;
  const end = writeDigits(view, at, whole, digitCount(whole));
  if (scale === 0) return end;
  view.setInt8(end, Ascii.point);
  return writeDigits(view, end + 1, digits - Math.imul(whole, unit), scale);
}

function writeLargeDecimal(view: DataView, at: number, value: bigint, scale: number): number {
  if (value < 0n) view.setInt8(at++, Ascii.minus);
  const digits = (value < 0n ? -value : value).toString().padStart(scale + 1, '0');
  for (let index = 0; index < digits.length; index++) {
    if (index === digits.length - scale) view.setInt8(at++, Ascii.point);
    view.setInt8(at++, digits.charCodeAt(index));
  }
  return at;
}

/** How many bytes DuckDB gives a decimal. */
export function decimalWidth(precision: number): number {
  return precision <= 4 ? 2 : precision <= 9 ? 4 : precision <= 18 ? 8 : 16;
}

/** Writes an integer of `width` bytes in plain notation, with exactly `scale` of its digits after the point. */
export function writeDecimal(
  view: DataView,
  at: number,
  data: DataView,
  from: number,
  width: number,
  scale: number,
): number {
  const low = width === 2 ? data.getInt16(from, true) : data.getInt32(from, true);
  return low !== -0x8000_0000 && (width <= 4 || endsAfter(low, data, from, width))
    ? writeSmallDecimal(view, at, low, scale)
    : writeLargeDecimal(view, at, bigIntegerAt(data, from, width), scale);
}

/** Whether the words after the lowest only repeat its sign. */
function endsAfter(low: number, data: DataView, from: number, width: number): boolean {
  for (let word = 4; word < width; word += 4) if (data.getInt32(from + word, true) !== low >> 31) return false;
  return true;
}

function bigIntegerAt(data: DataView, from: number, width: number): bigint {
  if (width === 4) return BigInt(data.getInt32(from, true));
  if (width === 8) return data.getBigInt64(from, true);
  return (data.getBigInt64(from + 8, true) << 64n) | data.getBigUint64(from, true);
}

/** 0001-01-01 and 9999-12-31, in days since 1970: the range of `writeDate` and `writeTimestamp`. */
export const [firstDay, lastDay] = [-719_162, 2_932_896];

/** The characters of two numbers below 100, as a word. */
const pairs = (first: number, second: number): number => quads[first * 100 + second] as number;

/** `MMDD` for each day of a year that starts in March, which puts the leap day last. */
const monthDays = Int32Array.from({ length: 366 }, (_, day) => {
  const date = new Date(Date.UTC(2003, 2, 1 + day));
  return pairs(date.getUTCMonth() + 1, date.getUTCDate());
});

/** `YYYY-MM-DD`. Years are counted from March, in cycles of 400. */
export function writeDate(view: DataView, at: number, days: number): number {
  const quarterDays = (4 * (days + 719_468) + 3) | 0;
  const century = (quarterDays / 146_097) | 0;
  const ofCentury = (quarterDays - century * 146_097) | 3;
  const yearOfCentury = (ofCentury / 1461) | 0;
  const dayOfYear = (ofCentury - yearOfCentury * 1461) >> 2;
  const isPastDecember = (305 - dayOfYear) >>> 31;
  const monthDay = monthDays[dayOfYear] as number;
  view.setInt32(at, pairs(century, yearOfCentury + isPastDecember), true);
  view.setInt32(at + 4, Ascii.minus | ((monthDay & 0xffff) << 8) | (Ascii.minus << 24), true);
  view.setInt16(at + 8, monthDay >> 16, true);
  return at + 10;
}

// Microseconds can pass 2^53, but a day is 2^13 times 10,546,875 of them, and a count of 2^13s is exact in a double.

/** Of a timestamp given as its signed halves. */
export function dayOfTimestamp(low: number, high: number): number {
  return Math.floor((high * 2 ** 19 + (low >>> 13)) / 10_546_875) | 0;
}

/** `YYYY-MM-DD HH:MM:SS[.fraction]`, without trailing zeros. */
export function writeTimestamp(view: DataView, at: number, low: number, high: number): number {
  const days = dayOfTimestamp(low, high);
  // The difference is small, so the low 32 bits of each side are enough.
  const ticks = (((high << 19) | (low >>> 13)) - Math.imul(days, 10_546_875)) | 0;
  // A second is 2^6 times 15,625 microseconds.
  const seconds = (((ticks << 7) | ((low & 8191) >> 6)) / 15_625) | 0;
  const fraction = (((ticks << 13) | (low & 8191)) - Math.imul(seconds, 1_000_000)) | 0;
  const minutes = (seconds / 60) | 0;
  const hours = (minutes / 60) | 0;
  const hourMinute = pairs(hours, minutes - hours * 60);
  writeDate(view, at, days);
  view.setInt32(at + 10, Ascii.space | ((hourMinute & 0xffff) << 8) | (Ascii.colon << 24), true);
  view.setInt32(at + 14, (hourMinute >> 16) | (Ascii.colon << 16), true);
  view.setInt16(at + 17, pairs(seconds - minutes * 60, 0), true);
  return fraction === 0 ? at + 19 : writeFraction(view, at + 19, fraction);
}

function writeFraction(view: DataView, at: number, micros: number): number {
  view.setInt8(at, Ascii.point);
  let end = writeDigits(view, at + 1, micros, 6);
  while (view.getInt8(end - 1) === Ascii.zero) end--;
  return end;
}

/** `+00` */
export function writeUtc(view: DataView, at: number): number {
  view.setInt32(at, Ascii.plus | (Ascii.zero << 8) | (Ascii.zero << 16), true);
  return at + 3;
}
