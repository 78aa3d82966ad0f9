import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('the thumbnail service keeps its memory flat over 5,000 sizes', () => {
  const report = execFileSync(process.execPath, ['examples/thumbnails-load.js', '5000'], { encoding: 'utf8' });
  const rows = report
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  const [[early, , heap, buffers], [late, , lateHeap, lateBuffers]] = [rows[1], rows[9]];
  expect([early, late]).toEqual([1000, 5000]);
  // In MiB, so 2 KiB for each size.
  expect(lateHeap - heap).toBeLessThan(8);
  expect(lateBuffers - buffers).toBeLessThan(8);
});
