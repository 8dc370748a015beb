/** Round numbers that cover `low` to `high` in about `steps` steps. */
export function ticks(low, high, steps) {
  const rough = (high - low || 1) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9));
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, at) => (first + at) * step);
}

/** Positions are percentages, so a plot fits any width and its text keeps its size. */
export function percentScale(low, high) {
  return (value) => `${((100 * (value - low)) / (high - low)).toFixed(2)}%`;
}
