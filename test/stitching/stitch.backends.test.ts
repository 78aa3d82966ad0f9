import { expect } from 'vitest';
import { composePanorama, stitch } from '../../src/stitching.js';
import { IN_BROWSER, longTest } from '../support/helpers.js';
import { brighter, shoot, sphere } from './scenes.js';

const gapsOf = (a: any, b: any) => Array.from(a.data as number[], (level, at) => Math.abs(level - b.data[at]));

longTest('another backend composes what wasm does', async () => {
  const shots = [
    { yaw: 0, change: brighter(0.8) },
    { yaw: 25, pitch: 5 },
  ];
  const { images, layout } = shoot(sphere(400), shots, { width: 64, height: 48, focal: 80 });
  const expected = await composePanorama(images, layout, { backend: 'wasm' });
  const found = await composePanorama(images, layout, { backend: IN_BROWSER ? 'webgl' : 'reference' });
  expect(Math.max(...gapsOf(found.mask, expected.mask))).toBe(0);
  expect(Math.max(...gapsOf(found.panorama, expected.panorama))).toBeLessThanOrEqual(IN_BROWSER ? 1 : 0);
});

longTest('canvases and ImageData in a browser, and any number of threads in Node, give the same panorama', async () => {
  const { images } = shoot(sphere(1200), [{ yaw: 0 }, { yaw: 25 }], {
    width: 200,
    height: 150,
    focal: 220,
    channels: 4,
  });
  const drawn = (image: any) => {
    const canvas = new OffscreenCanvas(image.width, image.height);
    canvas.getContext('2d')!.putImageData(image.toImageData(), 0, 0);
    return canvas;
  };
  const expected = await stitch(images, { backend: 'wasm', threads: 1 });
  const found = await stitch(IN_BROWSER ? [drawn(images[0]), images[1].toImageData()] : images, {
    backend: 'wasm',
    threads: 2,
  });
  expect([found.area, gapsOf(found.panorama, expected.panorama).some(Boolean)]).toEqual([expected.area, false]);
});
