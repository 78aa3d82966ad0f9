import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { PATTERN, shoot } from '../../../support/boards.js';
import { BACKENDS, leading } from '../../../support/helpers.js';
import { gap } from '../../../support/scenes.js';

const SIZES = [
  [67, 59],
  [80, 64],
  [129, 97],
  [64, 128],
] as const;

test.each(BACKENDS)('one build on %s finds a board at any size', async (backend) => {
  const gray = new f.GMat('u8', 1);
  const pipeline = new f.GComputation({ gray }, { corners: f.findChessboardCorners(gray, PATTERN) });
  const open = await pipeline.compile({ gray: {} }, { backend });
  const builds = new Set<string>();
  for (const size of leading(2, SIZES)) {
    const { image, corners } = shoot({ size, square: 8, turn: 15 });
    const found = (await open.run({ gray: image })).corners;
    expect(found.map((corner, at) => gap(corner, corners[at]) < 0.1)).toEqual(corners.map(() => true));
    builds.add(open.explain().specialisedOn.join('\n'));
  }
  expect([...builds]).toEqual([expect.not.stringMatching(/(width|height)[^\n]* is \d/)]);
  open.dispose();
});
