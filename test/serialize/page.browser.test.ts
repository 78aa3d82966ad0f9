import { expect, test } from 'vitest';
import { absDiff, GComputation, GMat, Mat } from '../../src/index.js';
import { loadGraph, saveGraph } from '../../src/serialize.js';

test('a page saves the pixels that a canvas had, and loads them from bytes', async () => {
  const canvas = new OffscreenCanvas(20, 20);
  const context = Object.assign(canvas.getContext('2d')!, { fillStyle: 'rgb(10 20 30)' });
  context.fillRect(0, 0, 20, 20);
  const a = new GMat('u8', 4);
  const pipeline = new GComputation({ a }, { out: absDiff(a, canvas) });
  context.clearRect(0, 0, 20, 20);

  const loaded = loadGraph<{ a: GMat }, { out: GMat }>(await new Blob([saveGraph(pipeline)]).arrayBuffer());
  const black = new Mat({ width: 20, height: 20, depth: 'u8', channels: 4 });
  const { out } = await loaded.apply({ a: black }, { backend: 'reference' });
  expect([...out.data]).toEqual(Array(400).fill([10, 20, 30, 255]).flat());
});
