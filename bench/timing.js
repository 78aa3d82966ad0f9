const WARM_UP_MS = 60;
const MEASURE_MS = 200;

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

async function timesFor(action, duration, fewest) {
  const times = [];
  for (const end = performance.now() + duration; times.length < fewest || performance.now() < end;) {
    const start = performance.now();
    await action();
    times.push(performance.now() - start);
  }
  return times;
}

export async function medianMs(action) {
  await timesFor(action, WARM_UP_MS, 1);
  return median(await timesFor(action, MEASURE_MS, 3));
}

/** The median time of each action, taken in turns, so that a busy moment of the machine hits all alike. */
export async function mediansInTurn(actions, [warmUpMs, measureMs] = [2 * WARM_UP_MS, 2 * MEASURE_MS]) {
  const times = actions.map(() => []);
  const round = async () => {
    for (const [index, action] of actions.entries()) times[index].push(...(await timesFor(action, 10, 1)));
  };
  await timesFor(round, warmUpMs, 2);
  for (const list of times) list.length = 0;
  await timesFor(round, measureMs, 3);
  return times.map(median);
}
