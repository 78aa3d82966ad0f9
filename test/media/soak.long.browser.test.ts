import { expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { watchGl } from '../support/gl.js';
import { noise, pipelineOf } from '../support/helpers.js';
import { sleep } from '../support/streams.js';
import { greys, isClosed } from '../support/video-frames.js';

test('textures, open frames and the heap stay flat over 5,000 frames, also with a slow consumer', async () => {
  const counts = watchGl();
  const { pipeline } = pipelineOf([noise(1, 1, 'u8', 4)], (a) => f.accumulateWeighted(f.absDiff(a, f.delay(a)), 0.5));
  const open = new Set<VideoFrame>();
  const samples = [];
  let mostOpen = 0;
  const heap = () => ((globalThis as any).gc(), (performance as any).memory.usedJSHeapSize);
  function* frames() {
    for (const frame of greys(5000)) {
      for (const each of open) if (isClosed(each)) open.delete(each);
      mostOpen = Math.max(mostOpen, open.add(frame).size);
      yield frame;
    }
  }
  for await (const { index } of pipeline.stream({ in0: frames() }, { backend: 'webgl' })) {
    if (index % 1000 < 100) await sleep(2);
    if (index >= 1000 && index % 250 === 0) samples.push({ created: counts.created, heap: heap() });
  }
  // The engine adds optimised code in a few late steps, while a leak shows in every stretch of 1,000 frames.
  const gains = samples.slice(4).map(({ heap }, at) => heap - samples[at].heap);
  const typical = gains.sort((a, b) => a - b)[gains.length >> 1];
  expect(samples.at(-1)!.created - samples[0].created).toBeLessThanOrEqual(1);
  expect(3 * typical, samples.map(({ heap }) => heap).join()).toBeLessThan(200_000);
  f.BufferPool.default.trim();
  expect([mostOpen <= 3, counts.live, counts.fences]).toEqual([true, 0, 0]);
});
