// `fusecv explain`
import { resolve } from 'node:path';
import { invalid } from '../core/check.js';
import { showFormat, showSize, type PixelFormat, type Size } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { assignmentsOf, misuse, parseFlags, sharedFlags, SWITCH, TEXT, TEXTS } from './arguments.js';
import { kindOfFile } from './files/formats.js';
import { regularFile } from './files/paths.js';
import { openBackend } from './pipeline/backend.js';
import { loadPipeline } from './pipeline/load.js';
import { firstOf, imageFor, videoFor } from './pipeline/pictures.js';
import { isPicture, portsOf, settingsOf, type Input } from './pipeline/ports.js';
import { say } from './terminal.js';

/** For a placeholder that takes any, the first of these that the pipeline can work on. */
const USUAL_FORMATS = (['u8', 'f32', 'u16'] as const).flatMap((depth) =>
  ([3, 1, 4, 2] as const).map((channels) => ({ depth, channels })),
);

type Picture = Size & (PixelFormat | { readonly format: string });

function sizeOf(text: string): Size {
  const [, width, height] = /^([1-9]\d*)x([1-9]\d*)$/i.exec(text) ?? [];
  if (!width) throw invalid('--size', 'WIDTHxHEIGHT, such as 640x480', text);
  return { width: Number(width), height: Number(height) };
}

async function pictureAt(input: Input, path: string): Promise<Picture> {
  const file = regularFile(undefined, resolve(path));
  if (kindOfFile(path) !== 'video') return imageFor(input, file);
  return (await firstOf((await videoFor(input, file)).frames)) as Picture;
}

const standIn = ({ kind, depth, channels }: Input, size: Size, usual: PixelFormat): Picture =>
  kind === 'frame'
    ? { ...size, format: 'i420' }
    : { ...size, depth: depth ?? usual.depth, channels: channels ?? usual.channels };

/** What the first choice that is no `type_mismatch` gives. If there is none, the error is that of the first. */
async function firstThatFits<Choice, T>(
  choices: readonly Choice[],
  attempt: (choice: Choice) => Promise<T>,
): Promise<T> {
  const errors: unknown[] = [];
  for (const choice of choices) {
    try {
      return await attempt(choice);
    } catch (error) {
      if (!(error instanceof FuseError && error.code === 'type_mismatch')) throw error;
      errors.push(error);
    }
  }
  throw errors[0];
}

export async function explain(args: string[]): Promise<number> {
  const { values: flags, positionals } = parseFlags(args, { size: TEXT, set: TEXTS, source: SWITCH, dot: SWITCH });
  const [path, sample] = [positionals.at(0), positionals.at(1)];
  if (path === undefined || positionals.length > 2)
    throw misuse('explain needs a pipeline, and takes at most one input');
  if (sample && flags.size) throw misuse('explain takes either an input or --size');
  const { backend, threads, ops } = sharedFlags(flags);
  const size = sizeOf(flags.size ?? '1920x1080');
  const options = { backend: await openBackend(backend), threads };
  const { computation, graph } = await loadPipeline({ path: resolve(path), ops });
  const { values, images, unset } = settingsOf(portsOf(graph), assignmentsOf(flags.set));

  const open = unset.filter(isPicture);
  const files = [...images, ...(sample ? open.map((input) => [input, sample] as const) : [])];
  const read = await Promise.all(
    files.map(async ([input, file]) => [input.name, await pictureAt(input, file)] as const),
  );
  const { pictures, compiled } = await firstThatFits(USUAL_FORMATS.slice(0, sample ? 1 : undefined), async (usual) => {
    const pictures = [
      ...read,
      ...(sample ? [] : open.map((input) => [input.name, standIn(input, size, usual)] as const)),
    ];
    return { pictures, compiled: await computation.compile(Object.fromEntries(pictures), options) };
  });
  // What depends on the values of a run is built in the first one.
  if (sample && open.length === unset.length) await compiled.run(Object.fromEntries([...values, ...read]));

  const explanation = compiled.explain();
  const inputs = pictures.map(
    ([name, picture]) =>
      `Input ${JSON.stringify(name)}: ${showSize(picture)} ${'format' in picture ? picture.format : showFormat(picture)}`,
  );
  say(
    flags.dot ? explanation.toDot() : [...inputs, explanation.toString({ source: flags.source ?? false })].join('\n'),
  );
  return 0;
}
