/** Throws unless nearly all elements agree. The rest are those that rounding put on the other side of a threshold. */
export function verify(who, actual, expected, tolerance) {
  if (actual.length !== expected.length) throw new Error(`${who}: ${actual.length} elements, not ${expected.length}`);
  let [largest, wrong] = [0, 0];
  for (const value of expected) largest = Math.max(largest, Math.abs(value));
  const isFloat = expected instanceof Float32Array || expected instanceof Float64Array;
  const limit = isFloat ? 1e-3 * Math.max(tolerance, 1) * largest : tolerance;
  for (let index = 0; index < expected.length; index++) wrong += !(Math.abs(actual[index] - expected[index]) <= limit);
  if (wrong > (tolerance > 0 ? expected.length / 1000 : 0))
    throw new Error(`${who}: ${wrong} of ${expected.length} elements are off by more than ${limit}`);
}
