// What an op lists in its `links`: optimisations that a bundle holds only if one of its ops gains from them.
import * as backends from '../backends/defaults.js';
import { linked } from '../passes/pass.js';
import { relocate } from '../passes/relocate.js';

/** For an op that reads at computed positions: resampling, warping, transposing and copying. */
export function linkSampling(): void {
  linked.relocate = relocate;
  backends.linkSampling();
}

/** For an op that chooses, pixel by pixel, between values of which one may be costly. */
export function linkShortcuts(): void {
  backends.linkShortcuts();
}
