// A typed number. This follows `labelbroker.tables.parse_number`, and a test holds the two together.

const CURRENCY = String.raw`(?:[A-Z]{1,2}\$|[$€£¥₹₩₽₺₪฿₫₴]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|CNY|kr\.?|zł|Kč)`;
const POINT_CURRENCY = /^(?:(?:US|CA?|AU?|NZ|HK|SG?|MX|NT)?\$|[£¥₹₩₪฿]|USD|GBP|JPY|CAD|AUD|INR|CNY)$/;
const ROUND_AMOUNT = /(?:\d\d,\d|,0)00$/;
const NUMERAL = new RegExp(
  `^(?<sign>[-+]?) ?(?<before>${CURRENCY})? ?(?<innerSign>[-+]?)` +
    "(?<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?<exponent>[eE][-+]?[0-9]{1,4})?(?<lastSign>-?)" +
    `(?: ?(?<after>${CURRENCY}))?$`,
);
const BRACKETED = new RegExp(String.raw`^(${CURRENCY})? ?\(([^-+]+)\)$`);
const INVISIBLE = /\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff\p{Cs}]/gu;
const WITH_POINT = grammar(".", ",");
const WITH_COMMA = grammar(",", ".");
const LONGEST = 400;
const LARGEST = 1e100;

export class NumberError extends Error {
  /** `readings` holds both values of an ambiguous number. */
  constructor(code, message, readings = []) {
    super(message);
    Object.assign(this, { code, readings });
  }
}

export function parseNumber(text) {
  const parts = partsOf(text);
  const [point, comma] = readings(parts);
  const typed = `“${text.trim()}”`;
  if (point === null && comma === null) {
    const message = `${typed} is not a number. Type one without a unit, such as 12, -0.5 or 1e-3.`;
    throw new NumberError("not_a_number", message);
  }
  if (point !== null && comma !== null && point !== comma && isInDoubt(parts)) {
    const message = `${typed} can mean ${point} or ${comma}.`;
    throw new NumberError("ambiguous_number", message, [point, comma]);
  }
  const value = point ?? comma;
  if (Math.abs(value) > LARGEST) throw new NumberError("not_finite", `${typed} is too large.`);
  return value;
}

/** A whole number of labels. Here 1,000 and 1.000 can only mean a thousand. */
export function parseCount(text) {
  const value = Math.max(...readings(partsOf(text)));
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new NumberError("not_a_count", `“${text.trim()}” is not a whole number above zero.`);
}

/** For a number with two readings. The one with a decimal point is taken if it is not. */
function isInDoubt({ digits, before = "", after }) {
  if (!before && !after) return digits.includes(",");
  const hasPoint = POINT_CURRENCY.test(before);
  if (digits.includes(",")) return !hasPoint && !ROUND_AMOUNT.test(digits);
  return !hasPoint || digits.endsWith("000");
}

function partsOf(typed) {
  const text = plain(typed);
  const signed = text.replace(BRACKETED, (_, currency = "", rest) => `-${currency}${rest.trim()}`);
  return text.length <= LONGEST && NUMERAL.exec(signed)?.groups;
}

/** The value with a decimal point and with a decimal comma; null where that cannot be meant. */
function readings(parts) {
  if (!parts) return [null, null];
  const { digits, exponent = "" } = parts;
  const sign = parts.sign + parts.innerSign + parts.lastSign;
  if (sign.length > 1 || (parts.before && parts.after)) return [null, null];
  const read = (pattern, marks) =>
    pattern.test(digits)
      ? Number(sign + digits.replace(marks, "").replace(",", ".") + exponent)
      : null;
  const [point, comma] = [read(WITH_POINT, /[,' ]/g), read(WITH_COMMA, /[.' ]/g)];
  if (exponent && point !== null && comma !== null) {
    return digits.includes(".") ? [point, null] : [null, comma]; // nobody marks thousands here
  }
  return [point, comma];
}

function grammar(decimal, thousands) {
  const western = String.raw`[1-9]\d{0,2}([${thousands}' ])\d{3}(?:\1\d{3})*`;
  const indian = thousands === "," ? String.raw`[1-9]\d?(?:,\d{2})+,\d{3}` : "(?!)";
  return new RegExp(
    String.raw`^(?:(?:\d+|${western}|${indian})(?:[${decimal}]\d*)?|[${decimal}]\d+)$`,
  );
}

function plain(typed) {
  const text = typed
    .replace(INVISIBLE, "")
    .normalize()
    .replace(/[\s\x85]+/g, " ")
    .trim()
    .replace(/^'/, "");
  // 10² and 1½ would otherwise turn into other digits.
  if (/[\p{Nd}.,](?![a-zA-Z])[\p{L}\p{No}\p{Nl}]/u.test(text) && !/\p{L}$/u.test(text)) return "";
  return text
    .normalize("NFKC")
    .replace(/[\u2212\u2010\u2012\u2013]/g, "-")
    .replaceAll("\u2019", "'")
    .replaceAll("\u066b", ".")
    .replace(/\p{Nd}/gu, digitValue);
}

/** Unicode lays out each script's digits in a run that starts at zero. */
function digitValue(digit) {
  let below = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint(digit.codePointAt(0) - below - 1))) below += 1;
  return below % 10;
}
