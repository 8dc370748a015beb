// From a model's own scale to what a person reads: a share, an amount, a percentage or a ratio.

import { rounded } from "../format.js";

const same = (value) => value;
const FROM_LINE = { linear: same, logistic: (v) => 1 / (1 + Math.exp(-v)), poisson: Math.exp };
const LARGEST_LOG = 690;
const exp = (value) => Math.exp(Math.min(Math.max(value, -LARGEST_LOG), LARGEST_LOG));

/** For the label itself. `model` is left out where figures are already in the label's unit. */
export function levelMeasure(label, model) {
  const mean = model?.label_transform ? exp : FROM_LINE[model?.family ?? "linear"];
  if (label.isShare) return { shown: (value) => 100 * mean(value), sign: "%", range: [0, 100] };
  return { shown: mean, sign: "", unit: label.unit, range: label.range };
}

/** For effects. `none` is what no effect reads as, and `line` undoes `shown`. */
export function effectMeasure(label, model) {
  if (model.ratio_name)
    return { title: model.ratio_name, shown: exp, line: Math.log, none: 1, sign: "", isLog: true };
  if (model.label_transform) {
    const shown = (value) => 100 * Math.expm1(Math.min(value, LARGEST_LOG));
    const line = (percent) => Math.log1p(percent / 100);
    return { title: "effect", shown, line, none: 0, sign: "%", isLog: true };
  }
  const size = label.isShare ? 100 : 1;
  const unit = label.isShare ? "percentage points" : (label.unit ?? (label.scale && "points"));
  const [shown, line] = [(value) => size * value, (value) => value / size];
  return { title: "effect", shown, line, none: 0, sign: "", unit };
}

/** A row's value and interval as they are read. A share's interval never leaves 0% to 100%. */
export function inMeasure({ value, interval }, { shown, range = [-Infinity, Infinity] }) {
  const read = (each) => Math.min(Math.max(shown(each), range[0]), range[1]);
  return [value, ...(interval ?? [])].map(read);
}

/** The same as text, with as many digits as the interval's width makes worth reading. */
export function written(row, measure) {
  const numbers = inMeasure(row, measure);
  const [value, low = value, high = value] = numbers;
  const width = Math.max(high - low, 1e-5 * Math.abs(value));
  const isRatio = measure.none === 1;
  const fewest = isRatio ? 2 : Number(measure.sign === "%" && width < 30);
  const decimals = Math.max(1 - Math.floor(Math.log10(width)), fewest);

  function text(number) {
    const size = Math.abs(number);
    if (high === low) return rounded(number, 4);
    if (size >= 1e9 || decimals > 8) {
      const digits = Math.ceil(Math.log10(size / width)) + 2;
      return rounded(number, Math.min(Math.max(digits || 0, 2), 7));
    }
    if (isRatio && decimals === 2 && (size < 0.1 || size >= 10)) return rounded(number, 2);
    if (size > 0 && size < 10 ** -decimals) return rounded(number, 1);
    const places = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return (number + 0).toLocaleString("en-US", places).replace("-", "−");
  }
  return numbers.map((number) => text(number) + measure.sign);
}

/** How far an interval reaches either way, from a margin on the model's scale. */
export function marginMeasure(label, model, step) {
  if (step === null) return { shown: same, tick: (size) => `±${compact(size)}` };
  if (model.ratio_name) {
    const tick = (factor) => `×${rounded(factor, factor < 1.1 ? 4 : 3)}`;
    return { shown: (margin) => exp(margin * step), tick, isFactor: true };
  }
  const { shown, sign, unit } = effectMeasure(label, model);
  const tick = (size) => `±${compact(size)}${sign}`;
  return { shown: (margin) => shown(margin * step), tick, unit };
}

/** A number in few characters, for an axis. */
export function compact(value, digits = 3) {
  const size = Math.abs(value);
  if (size < 1e4 || size >= 1e9) return rounded(value, digits);
  return size >= 1e6 ? `${rounded(value / 1e6, digits)}M` : `${rounded(value / 1e3, digits)}k`;
}

export function pValueInWords(p) {
  if (p < 0.001) return "< 0.001";
  return p.toFixed(p < 0.1 ? 3 : 2);
}
