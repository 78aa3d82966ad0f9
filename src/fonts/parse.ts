import type { Font as Source, FontCollection } from 'fontkit';
import { checkFinite, checkOneOf, checkOptions, checkRecord, invalid, tagOf } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { checkFont, Font } from '../ops/vision/drawing/text.js';
import { OutlineFace, reading } from './face.js';
import { fontkit } from './libraries.js';

/** The options of {@link parseFont}. */
export interface FontOptions {
  /** Which font of a collection. Default: the first. */
  readonly postscriptName?: string;
  /** For a variable font, the name of an instance, or values of its axes such as `{ wght: 700 }`. */
  readonly variation?: string | Readonly<Record<string, number>>;
  /** Another font from a file, for the characters that this one lacks. It may have a fallback too. */
  readonly fallback?: Font;
}

function memberOf(file: Source | FontCollection, name: unknown): Source {
  const members = 'fonts' in file ? file.fonts : [file];
  if (name === undefined) return members[0];
  const names = members.map(({ postscriptName }) => postscriptName);
  return members[names.indexOf(checkOneOf('parseFont: postscriptName', name, names))];
}

function varied(source: Source, variation: unknown): Source {
  if (variation === undefined) return source;
  const [subject, axes] = ['parseFont: variation', Object.keys(source.variationAxes)];
  if (axes.length === 0) throw new FuseError('invalid_argument', `${subject} is given, but the font is not variable`);
  if (typeof variation === 'string')
    return source.getVariation(checkOneOf(subject, variation, Object.keys(source.namedVariations)));
  for (const [axis, value] of Object.entries(checkRecord(subject, variation)))
    checkFinite(`${subject}.${checkOneOf(`an axis in ${subject}`, axis, axes)}`, value);
  return source.getVariation(variation as object);
}

/** A copy, since glyphs are read when they are first drawn. */
function bytesOf(value: unknown): Uint8Array {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  if (tagOf(value) === 'ArrayBuffer') return new Uint8Array(value as ArrayBuffer).slice();
  throw invalid('parseFont: bytes', 'a Uint8Array or an ArrayBuffer', value);
}

/**
 * A font for the `text` of `draw`, from a TrueType, OpenType, WOFF or WOFF2 file or a collection. Text in it has kerning, ligatures,
 * joined and reordered scripts, and both directions. Glyphs are outlines in one colour, without hinting.
 */
export function parseFont(bytes: Uint8Array | ArrayBuffer, options?: FontOptions): Font {
  const { postscriptName, variation, fallback } = checkOptions(options, ['postscriptName', 'variation', 'fallback']);
  const [data, next] = [bytesOf(bytes), checkFont('parseFont: fallback', fallback)?.face];
  if (next && !(next instanceof OutlineFace))
    throw new FuseError('invalid_argument', 'parseFont: fallback must be a font from a file, but is from a canvas');
  return reading(() => {
    const source = varied(memberOf(fontkit.create(data), postscriptName), variation);
    const { tables } = (source as Source & { directory: { tables: object } }).directory;
    if (!['glyf', 'CFF ', 'CFF2'].some((table) => table in tables))
      throw new FuseError('unsupported', 'the font has no outlines; one of bitmaps needs canvasFont');
    return new Font(new OutlineFace([source, ...(next?.sources ?? [])]));
  });
}
