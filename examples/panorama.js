// Joins photographs, in any order: node examples/panorama.js OUT [IN...] [--scans] [--warp spherical|cylindrical|plane] [--sift]
// With no IN it takes its own views of a sample, and puts them above their panorama.
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { FuseError } from 'fusecv';
import { readImage, writeImage } from 'fusecv/node';
import { stitch } from 'fusecv/stitching';
import { fromUser, runCommand } from './command.js';
import { contactSheet, sampleViews } from './panorama-sample.js';

const USAGE = 'usage: node examples/panorama.js OUT [IN...] [--scans] [--warp spherical|cylindrical|plane] [--sift]';

const REASONS = {
  few_features: 'it is too plain or too small',
  no_overlap: 'it overlaps no other',
  other_group: 'it belongs to a smaller panorama',
  inconsistent: 'it was taken from another place',
};

function parsed(args) {
  const options = { scans: { type: 'boolean' }, sift: { type: 'boolean' }, warp: { type: 'string' } };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (cause) {
    throw new FuseError('invalid_argument', USAGE, { cause });
  }
}

await runCommand(async (signal, ...args) => {
  const { values, positionals } = parsed(args);
  const [output, ...inputs] = positionals;
  if (!output || inputs.length === 1) throw new FuseError('invalid_argument', USAGE);
  // With a pattern such as *.jpg and no OUT, the first photograph would be lost.
  if (inputs.length > 0 && existsSync(fromUser(output))) throw new FuseError('io', `${output} exists already`);
  const images =
    inputs.length > 0 ? await Promise.all(inputs.map((path) => readImage(fromUser(path)))) : await sampleViews();

  const { panorama, placed, unplaced, rms } = await stitch(images, {
    mode: values.scans ? 'scans' : 'panorama',
    features: values.sift ? 'sift' : 'orb',
    warp: values.warp,
    signal,
  });

  await writeImage(fromUser(output), inputs.length > 0 ? panorama : await contactSheet(images, panorama));
  const size = `${panorama.width}x${panorama.height}`;
  console.log(`Joined ${placed.length} of ${images.length} into ${size}, to within ${rms.toFixed(1)} pixels.`);
  for (const { index, reason } of unplaced)
    console.log(`Left out ${inputs[index] ?? `view ${index + 1}`}: ${REASONS[reason]}.`);
});
