// The cheapest seam between the mosaic and one more sketch, as a minimum cut.
import type { Rect } from '../../core/desc.js';
import { GridCut } from '../../ops/vision/segmentation/grid-cut.js';
import { sidesOfThings } from './moving-things.js';
import { EITHER, NEW_EDGE, NEW_ONLY, OLD_EDGE, type SeamCosts } from './seam-costs.js';

/** More than all the links of a pixel can carry. */
const FORCED = 2 ** 24;

/** What each pixel of a moving thing pays for being on the wrong side. It outweighs a seam around a small one. */
const THING_PULL = 64;

/** The ways of a `GridCut`. */
const [LEFT, UP] = [0, 2];

function overlapIn({ data, width, height }: SeamCosts['zones']): Rect | undefined {
  let [left, top, right, bottom] = [width, height, -1, -1];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      if (data[at] < OLD_EDGE) continue;
      left = Math.min(left, x);
      right = Math.max(right, x);
      top = Math.min(top, y);
      bottom = y;
    }
  }
  return right < 0 ? undefined : { x: left, y: top, width: right - left + 1, height: bottom - top + 1 };
}

/** 1 for each pixel that the sketch gets. */
export function cheapestCut(given: SeamCosts): Uint8Array {
  const [{ data: zones, width }, costs, things] = [given.zones, given.costs.data, given.things.data];
  const taken = zones.map((zone) => +(zone === NEW_ONLY));
  const box = overlapIn(given.zones);
  if (!box) return taken;
  const [grid, sides] = [new GridCut(box.width, box.height), sidesOfThings(given)];
  for (let y = 0; y < box.height; y++) {
    for (let x = 0, at = (box.y + y) * width + box.x; x < box.width; x++, at++) {
      const zone = zones[at];
      if (zone < OLD_EDGE) continue;
      const node = grid.nodeAt(x, y);
      if (x > 0 && zones[at - 1] >= OLD_EDGE) grid.link(node, LEFT, costs[at] + costs[at - 1]);
      if (y > 0 && zones[at - width] >= OLD_EDGE) grid.link(node, UP, costs[at] + costs[at - width]);
      grid.pull(node, zone === EITHER ? THING_PULL * sides[things[at]] : zone === NEW_EDGE ? -FORCED : FORCED);
    }
  }
  grid.cut();
  for (let y = 0; y < box.height; y++)
    for (let x = 0, at = (box.y + y) * width + box.x; x < box.width; x++, at++)
      if (zones[at] >= OLD_EDGE) taken[at] = +!grid.isWithSource(grid.nodeAt(x, y));
  return taken;
}
