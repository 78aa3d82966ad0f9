// The built package, over more work than a leak could hide in.
import { expect, test } from 'vitest';
import { evaluate } from '../support/process.js';

test('thousands of graphs can be compiled, whether they are disposed or forgotten', () => {
  const code = `const kept = [];
    for (let index = 0; index < 3000; index++) {
      const compiled = await pipeline.compile({ a: { width: 1024, height: 1024 } });
      if (index % 2) { compiled.dispose(); kept.push(compiled); }
    }
    gc();
    console.log(process.memoryUsage().external < 2 ** 30);`;
  expect(evaluate(['--expose-gc'], code)).toBe('true');
});

test('memory and open frames stay flat over 100,000 frames, also with a slow consumer', () => {
  const code = `import { absDiff, accumulateWeighted, countNonZero, delay } from 'fusecv';
    const change = absDiff(a, delay(a));
    const moving = new GComputation({ a }, { average: accumulateWeighted(change, 0.5), count: countNonZero(change) });
    let [open, mostOpen, start] = [0, 0, 0];
    async function* frames() {
      for (let index = 0; index < 100_000; index++) {
        const frame = new Mat({ width: 32, height: 16, depth: 'u8', channels: 1 });
        if (index % 2) mostOpen = Math.max(mostOpen, ++open);
        yield index % 2 ? Object.assign(frame, { close: () => open-- }) : frame;
      }
    }
    const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
    for await (const { index } of moving.stream({ a: frames() }, { backend: 'wasm' })) {
      if (index % 10_000 < 100) await new Promise((resolve) => setTimeout(resolve, 1));
      if (index === 10_000) start = used();
      if (index === 99_999) console.log(used() - start, mostOpen);
    }`;
  const [growth, mostOpen] = evaluate(['--expose-gc'], code).split(' ').map(Number);
  expect(growth).toBeLessThan(500_000);
  expect(mostOpen).toBeLessThanOrEqual(2);
});
