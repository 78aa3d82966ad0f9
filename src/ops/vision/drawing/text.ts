// Text in the built-in strokes, or in a font of the user's.
import { invalid } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import type { Brush } from './brush.js';
import { DESCENT, SPACING, strokesOf, widthOf } from './font.js';
import { stroke, type Pen } from './raster.js';

/** How far some text reaches from the left end of its baseline, in heights of a capital. @internal */
export interface Extents {
  readonly right: number;
  readonly ascent: number;
  readonly descent: number;
}

/** @internal */
export interface Typeface {
  /** `ascent` and `descent` are at least those of common letters, and `spacing` is the way to the next baseline. */
  measure(line: string): Extents & { readonly spacing: number };
  /** Capitals stand on the lower edge of the pixel `at`. It throws nothing for a line that has been measured. */
  paint(brush: Brush, line: string, at: Point, height: number, pen: Pen): void;
}

/** Letters for the `text` of {@link draw}, from {@link canvasFont} or from `fusecv/fonts`. */
export class Font {
  readonly #face: Typeface;

  /** @internal */
  constructor(face: Typeface) {
    this.#face = face;
  }

  /** @internal */
  get face(): Typeface {
    return this.#face;
  }

  /** For error messages. It also keeps a font from being copied as a record. */
  get [Symbol.toStringTag](): 'Font' {
    return 'Font';
  }
}

export function checkFont(subject: string, value: unknown): Font | undefined {
  if (value === undefined || value instanceof Font) return value;
  throw invalid(subject, 'a Font (see canvasFont and fusecv/fonts)', value);
}

export function checkText(subject: string, value: unknown): string {
  if (typeof value !== 'string') throw invalid(subject, 'a string', value);
  return value;
}

/** Tabs and other controls are spaces, as on a canvas. */
const linesOf = (text: string): string[] => text.split(/\r?\n/).map((line) => line.replace(/\p{Cc}/gu, ' '));

/** @internal */
export function extentsOf(text: string, font: Font | undefined): Extents {
  let [right, ascent, descent] = [0, 1, 0];
  if (font) {
    for (const [row, line] of linesOf(text).entries()) {
      const each = font.face.measure(line);
      right = Math.max(right, each.right);
      ascent = Math.max(ascent, each.ascent - row * each.spacing);
      descent = Math.max(descent, each.descent + row * each.spacing);
    }
  } else {
    const lines = text.split(/\r?\n/);
    for (const line of lines) right = Math.max(right, widthOf(line));
    descent = DESCENT + (lines.length - 1) * SPACING;
  }
  return { right, ascent, descent };
}

/** @internal */
export function paintText(
  brush: Brush,
  text: string,
  font: Font | undefined,
  at: Point,
  height: number,
  pen: Pen,
): void {
  if (!font) for (const points of strokesOf(text, at, height)) stroke(brush, points, false, pen);
  else if (height > 0)
    for (const [row, line] of linesOf(text).entries())
      font.face.paint(brush, line, { x: at.x, y: at.y + row * height * font.face.measure(line).spacing }, height, pen);
}
