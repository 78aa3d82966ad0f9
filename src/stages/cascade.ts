import { linkCascades } from '../backends/defaults.js';
import type { Extent } from '../ir/extents.js';
import { loop, type ImageRef } from '../ir/language.js';
import type { Cascade } from '../ir/stage.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';
import { onCpu } from './on-cpu.js';

/** Marks the corner of each window that a cascade accepts, in one channel of bytes. `src` is made with it, on the CPU. */
export function addCascade(stages: StageBuilder, cascade: Cascade, step: Extent, src: () => ImageRef): ImageRef {
  const { width, height } = cascade.window;
  linkCascades();
  return onCpu(stages, 'a cascade gives up on each window at another point', () => {
    const grey = src();
    // An integral has a column before the window. A loop over the window is about as much work as its tests are.
    const body = loop('max', height, (dy) => loop('max', width, (dx) => grey.at(dx.sub(1), dy, 'replicate')));
    return stages.image(grey, { kind: 'cascade', cascade, step, domain: domainOf(grey), body });
  });
}
