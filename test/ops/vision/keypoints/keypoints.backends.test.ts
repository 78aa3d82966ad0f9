// One graph serves every size, and every backend gives the same lists.
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { COMPILED_BACKEND, inTurns, leading, pipelineOf } from '../../../support/helpers.js';
import { paint } from '../../../support/scenes.js';
import { collage } from './scenes.js';

const level = collage(6, 70, 50);

const matched = ({ keypoints, descriptors }: f.Features<any>) => ({
  keypoints,
  descriptors,
  matches: f.knnMatch(descriptors, descriptors, 2),
});

const CASES: Record<string, (image: any) => object> = {
  'fast, blobs and their drawing'(image) {
    const [keypoints, blobs] = [f.fast(image), f.simpleBlobDetector(image, { minArea: 2, filterByConvexity: false })];
    return { keypoints, blobs, picture: f.drawMatches(image, keypoints, image, blobs, []) };
  },
  orb: (image) => matched(f.orb(image, { nLevels: 3, edgeThreshold: 4, nFeatures: 40 })),
  sift: (image) => matched(f.sift(image, { nFeatures: 40 })),
};

const SIZES = [
  [45, 37],
  [1, 1],
  [33, 32],
  [2, 40],
  [70, 3],
  [7, 7],
];

test.each(inTurns(leading(1, Object.keys(CASES))))(`%s on ${COMPILED_BACKEND}, at any size`, async (name) => {
  const { pipeline } = pipelineOf([{ width: 1, height: 1, depth: 'u8', channels: 1 }], CASES[name]);
  using open = await pipeline.compile({ in0: {} }, { backend: COMPILED_BACKEND });
  using reference = await pipeline.compile({ in0: {} }, { backend: 'reference' });
  for (const [width, height] of leading(1, SIZES)) {
    const inputs = { in0: paint(width, height, level) };
    const found: any = await open.run(inputs);
    expect(found).toEqual(await reference.run(inputs));
    if (Math.min(width, height) > 30) expect(found.keypoints.length).toBeGreaterThan(5);
    expect(open.explain().specialisedOn.join('\n')).not.toMatch(/(width|height)[^\n]* is \d/);
  }
  for (const blank of leading(1, [0, 255, 90])) {
    const { picture, ...lists }: any = await open.run({ in0: paint(40, 33, () => blank) });
    expect(Object.values(lists).flat()).toEqual([]);
    expect(picture?.data.every((each: number) => each === blank) ?? true).toBe(true);
  }
});
