// Lines of text in the outlines of font files. Lengths are heights of a capital, and y points up.
import type { BBOX, Font as Source, PathCommand } from 'fontkit';
import { cached } from '../core/collections.js';
import type { Point } from '../core/desc.js';
import { FuseError, messageOf } from '../core/errors.js';
import type { Brush } from '../ops/vision/drawing/brush.js';
import { stroke, type Pen } from '../ops/vision/drawing/raster.js';
import type { Typeface } from '../ops/vision/drawing/text.js';
import { fillOutlines, polygonsOf } from './outlines.js';
import { runsOf } from './runs.js';

/** A glyph in its place. `commands` and `box` are in its font's units, each of which is `unit` long. */
interface Placed extends Point {
  readonly commands: readonly PathCommand[];
  readonly box: BBOX;
  readonly unit: number;
}

interface Line extends ReturnType<Typeface['measure']> {
  readonly glyphs: readonly Placed[];
}

/** Labels come back frame after frame, while a clock's text never does. */
const KEPT_LINES = 512;

/** fontkit reads a table or a glyph when it is first needed, so damage may show at any time. */
export function reading<T>(read: () => T): T {
  try {
    return read();
  } catch (cause) {
    if (cause instanceof FuseError) throw cause;
    throw new FuseError('invalid_data', `the font is damaged, or is no font (${messageOf(cause)})`, { cause });
  }
}

/** In ems. A font without an H has the usual proportions. */
function capitalOf(source: Source): number {
  const H = 72;
  const top = source.hasGlyphForCodePoint(H) ? source.glyphForCodePoint(H).path.bbox.maxY : 0;
  return top > 0 ? top / source.unitsPerEm : 0.7;
}

export class OutlineFace implements Typeface {
  /** The length of an em, which fallbacks share. */
  readonly #em: number;
  readonly #descent: number;
  readonly #spacing: number;
  readonly #lines = new Map<string, Line>();

  /** The font, and then its fallbacks. */
  constructor(readonly sources: readonly Source[]) {
    const [{ unitsPerEm, ascent, descent, lineGap }] = sources;
    if (!(unitsPerEm > 0)) throw new Error('its em has no size');
    this.#em = 1 / capitalOf(sources[0]);
    this.#descent = (Math.abs(descent) / unitsPerEm) * this.#em;
    this.#spacing = ((ascent + Math.abs(descent) + lineGap) / unitsPerEm) * this.#em;
  }

  measure(text: string): Line {
    if (this.#lines.size >= KEPT_LINES && !this.#lines.has(text)) this.#lines.clear();
    return cached(this.#lines, text, () => reading(() => this.#shaped(text)));
  }

  #shaped(line: string): Line {
    const glyphs: Placed[] = [];
    let [pen, right, ascent, descent] = [0, 0, 0, this.#descent];
    for (const { source, text, isBackward } of runsOf(line, this.sources)) {
      const run = source.layout(text, [], null, null, isBackward ? 'rtl' : 'ltr');
      const unit = this.#em / source.unitsPerEm;
      run.positions.forEach(({ xAdvance, xOffset, yOffset }, at) => {
        const [{ commands, bbox: box }, x, y] = [run.glyphs[at].path, pen + xOffset * unit, yOffset * unit];
        pen += xAdvance * unit;
        if (commands.length === 0) return;
        glyphs.push({ commands, box, unit, x, y });
        right = Math.max(right, x + box.maxX * unit);
        ascent = Math.max(ascent, y + box.maxY * unit);
        descent = Math.max(descent, -y - box.minY * unit);
      });
    }
    if (!Number.isFinite(pen + right + ascent + descent)) throw new Error('a glyph has no finite size');
    return { glyphs, right: Math.max(right, pen), ascent, descent, spacing: this.#spacing };
  }

  paint(brush: Brush, line: string, at: Point, height: number, pen: Pen): void {
    const margin = pen.thickness / 2 + 1;
    const polygons = this.measure(line).glyphs.flatMap(({ commands, box, unit, x, y }) => {
      const [origin, scale] = [{ x: at.x - 0.5 + x * height, y: at.y + 0.5 - y * height }, unit * height];
      const isBeside = origin.x + box.maxX * scale < -margin || origin.x + box.minX * scale > brush.width + margin;
      const isBeyond = origin.y - box.minY * scale < -margin || origin.y - box.maxY * scale > brush.height + margin;
      return isBeside || isBeyond ? [] : polygonsOf(commands, origin, scale);
    });
    fillOutlines(brush, polygons, pen.antialias);
    if (pen.thickness > 1)
      for (const polygon of polygons) stroke(brush, polygon, true, { ...pen, thickness: pen.thickness - 1 });
  }
}
