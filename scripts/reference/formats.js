// Finds the depths and channels that an op takes, by giving random calls of it a first image of every format.
import fc from 'fast-check';
import { DEPTH_NAMES } from '../../dist/core/depth.js';
import * as fusecv from '../../dist/index.js';
import { choicesArbitrary, sample, SAMPLERS } from '../../dist/testing/random-graph.js';
import { mapLeaves, Named, Sketch } from '../../dist/testing/sketch.js';

const CHANNELS = [1, 2, 3, 4];

const listed = (items) => (items.length > 1 ? `${items.slice(0, -1).join(', ')} or ${items.at(-1)}` : `${items[0]}`);

function callOf(op, choices) {
  const { args } = sample(new Sketch({ depths: DEPTH_NAMES, specials: false, isolated: true }), op, choices);
  const images = [];
  mapLeaves(args, (leaf) => leaf instanceof Named && leaf.meta.kind === 'image' && images.push(leaf.meta));
  return { args, first: images[0] };
}

/** The images that have the format of the first change with it, or else it changes alone. */
function accepts(op, { args, first }, depth, channels) {
  const tests = [(meta) => meta.depth === first.depth && meta.channels === first.channels, (meta) => meta === first];
  return tests.some((changes) => {
    const operandFor = ({ meta, handle }) => (changes(meta) ? new fusecv.GMat(depth, channels) : handle);
    try {
      return fusecv[op](...mapLeaves(args, (leaf) => (leaf instanceof Named ? operandFor(leaf) : leaf)));
    } catch (error) {
      if (error instanceof fusecv.FuseError) return false;
      throw error;
    }
  });
}

/** In words. Nothing for an op that takes no image. */
export function formatsOf(op) {
  if (!Object.hasOwn(SAMPLERS, op)) return undefined;
  const calls = fc
    .sample(choicesArbitrary(), { seed: 1, numRuns: 24 })
    .map((choices) => callOf(op, choices))
    .filter(({ first }) => first);
  const byChannels = new Map();
  for (const depth of DEPTH_NAMES) {
    const counts = CHANNELS.filter((channels) => calls.some((call) => accepts(op, call, depth, channels)));
    const text =
      counts.length === CHANNELS.length
        ? '1 to 4 channels'
        : `${listed(counts)} channel${counts.at(-1) > 1 ? 's' : ''}`;
    if (counts.length > 0) byChannels.set(text, [...(byChannels.get(text) ?? []), `\`${depth}\``]);
  }
  const groups = [...byChannels].map(
    ([text, depths]) => `${depths.length === DEPTH_NAMES.length ? 'any depth' : listed(depths)}, with ${text}`,
  );
  return groups.join('; ') || undefined;
}
