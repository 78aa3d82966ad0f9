// Which files are images or videos, and the extension that their results get.
import { closeSync, openSync, readSync } from 'node:fs';
import { extname } from 'node:path';
import { invalid } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { writtenExtensions } from '../../io/images/write.js';
import { CONTAINERS } from '../../media/node/write/encode.js';

export const KINDS = ['image', 'video'] as const;

export type Kind = (typeof KINDS)[number];

/** The extensions that `--format` asks for. */
export type Formats = Partial<Record<Kind, string>>;

const WRITTEN: Record<Kind, readonly string[]> = {
  image: writtenExtensions(),
  video: [...Object.keys(CONTAINERS).map((extension) => extension.slice(1)), 'y4m'],
};

/** With the photographs that no decoder here may know, which are better reported than passed over. */
const ONLY_READ: Record<Kind, readonly string[]> = {
  image: ['svg', 'jfif', 'heic', 'heif', 'jxl', 'jp2', 'exr'],
  video: [
    ...['mpg', 'mpeg', 'ts', 'mts', 'm2ts', 'vob', 'wmv', 'asf', 'flv', 'ogv', '3gp', '3g2', 'mxf', 'dv', 'ivf'],
    ...['apng', 'mjpeg', 'mjpg', 'h264', 'h265', 'hevc'],
  ],
};

const FALLBACKS: Record<Kind, string> = { image: 'png', video: 'mp4' };

const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();

/** TypeScript shares two extensions with transport streams, whose first packet has a zero in it. */
function isSourceCode(path: string): boolean {
  if (!/\.m?ts$/i.test(path)) return false;
  try {
    const [file, start] = [openSync(path, 'r'), Buffer.alloc(512)];
    const length = readSync(file, start);
    closeSync(file);
    return !start.subarray(0, length).includes(0);
  } catch {
    return false;
  }
}

/** By the name. Nothing if that is of neither kind. */
export function kindOfFile(path: string): Kind | undefined {
  const extension = extensionOf(path);
  const kind = KINDS.find((each) => WRITTEN[each].includes(extension) || ONLY_READ[each].includes(extension));
  return kind && !isSourceCode(path) ? kind : undefined;
}

export function formatsOf(flags: readonly string[] = []): Formats {
  const formats: Formats = {};
  for (const flag of flags) {
    const extension = flag.replace(/^\./, '').toLowerCase();
    const kind = KINDS.find((each) => WRITTEN[each].includes(extension));
    if (!kind) throw invalid('--format', `one of ${[...WRITTEN.image, ...WRITTEN.video].join(', ')}`, flag);
    if (formats[kind]) throw new FuseError('invalid_argument', `--format is given twice for ${kind}s`);
    formats[kind] = extension;
  }
  return formats;
}

/** An extension that names no format may be part of the name, as in `scan.001`, so it stays. */
export function resultName(name: string, kind: Kind, formats: Formats): string {
  const own = extensionOf(name);
  const extension = formats[kind] ?? (WRITTEN[kind].includes(own) ? own : own === 'jfif' ? 'jpg' : FALLBACKS[kind]);
  if (extension === own) return name;
  const isKnown = WRITTEN[kind].includes(own) || ONLY_READ[kind].includes(own);
  return `${isKnown ? name.slice(0, -own.length - 1) : name}.${extension}`;
}
