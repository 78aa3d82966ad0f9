// The stages of semi-global matching. A volume has the labels of each pixel in neighbouring columns, so that a path's step is a
// few vectors in whichever direction it goes. They have to be added inside `onCpu`.
import { linkPaths } from '../backends/defaults.js';
import { loop, positionIn, type ImageRef } from '../ir/language.js';
import type { Shape } from '../ir/shapes.js';
import type { PathsStage, WinnerStage } from '../ir/stage.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';

/** The sums of the costs along some paths, for a volume of `i16` costs that are not negative. */
export function addPaths(
  stages: StageBuilder,
  costs: ImageRef,
  paths: Pick<PathsStage, 'labels' | 'steps' | 'penalties'>,
): ImageRef {
  linkPaths();
  return stages.image(costs, { kind: 'paths', ...paths, domain: domainOf(costs), body: costs.value });
}

/** The cheapest label of each of the `pixels` of such sums, and what lies around it. */
export function addWinner(
  stages: StageBuilder,
  sums: ImageRef,
  pixels: Shape,
  choice: Pick<WinnerStage, 'labels' | 'used' | 'margin'>,
): ImageRef {
  const desc = { width: pixels.width, height: pixels.height, depth: 'i16', channels: 4 } as const;
  const { x, y } = positionIn(desc);
  const body = loop('min', choice.labels, (label) => sums.sample(x.mul(choice.labels).add(label), y));
  linkPaths();
  return stages.image(desc, { kind: 'winner', ...choice, domain: domainOf(desc), body });
}
