// Text that a canvas shapes and paints, in any font that the page has.
import { checkInteger, checkOneOf, checkOptions, invalid, isObject } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Brush } from './brush.js';
import type { Pen } from './raster.js';
import { checkText, Font, type Typeface } from './text.js';

/** The options of {@link canvasFont}. */
export interface CanvasFontOptions {
  /** As in CSS, from 1 to 1000. Default: 400. */
  readonly weight?: number | 'normal' | 'bold';
  /** The slant, as in CSS. Default: `'normal'`. */
  readonly style?: 'normal' | 'italic' | 'oblique';
  /** One to paint on, which is resized and cleared. In Node, a canvas package's will do. Default: a new `OffscreenCanvas`. */
  readonly canvas?: { width: number; height: number; getContext(kind: '2d'): unknown };
}

/** Browsers round a text's bounds to pixels, so it is measured at this size. Larger text is scaled from it, since they cap sizes too. */
const LARGE = 1000;

class CanvasFace implements Typeface {
  constructor(
    readonly canvas: OffscreenCanvas,
    readonly context: OffscreenCanvasRenderingContext2D,
    readonly cssAt: (size: number) => string,
  ) {}

  /** Nothing is kept, since a font may finish loading at any time. */
  #metricsOf(line: string): { ink: TextMetrics; capital: number } {
    this.#choose(LARGE);
    // A font without an H has the usual proportions.
    return {
      ink: this.context.measureText(line),
      capital: this.context.measureText('H').actualBoundingBoxAscent || 0.7 * LARGE,
    };
  }

  #choose(size: number): void {
    Object.assign(this.context, { font: this.cssAt(size), textAlign: 'left', textRendering: 'geometricPrecision' });
  }

  measure(line: string): ReturnType<Typeface['measure']> {
    const { ink, capital } = this.#metricsOf(line);
    const descent = ink.fontBoundingBoxDescent || 0.25 * LARGE;
    return {
      right: Math.max(ink.width, ink.actualBoundingBoxRight) / capital,
      ascent: ink.actualBoundingBoxAscent / capital,
      descent: Math.max(descent, ink.actualBoundingBoxDescent) / capital,
      spacing: ((ink.fontBoundingBoxAscent || 0.95 * LARGE) + descent) / capital,
    };
  }

  paint(brush: Brush, line: string, at: Point, height: number, { thickness, antialias }: Pen): void {
    const { canvas, context } = this;
    const { ink, capital } = this.#metricsOf(line);
    const [scale, margin] = [height / capital, thickness / 2 + 3];
    const left = Math.max(Math.floor(at.x - ink.actualBoundingBoxLeft * scale - margin), 0);
    const top = Math.max(Math.floor(at.y - ink.actualBoundingBoxAscent * scale - margin), 0);
    const columns = Math.min(Math.ceil(at.x + ink.actualBoundingBoxRight * scale + margin), brush.width) - left;
    const rows = Math.min(Math.ceil(at.y + ink.actualBoundingBoxDescent * scale + margin), brush.height) - top;
    if (!(columns > 0 && rows > 0)) return;
    // That clears it, and resets the context.
    [canvas.width, canvas.height] = [columns, rows];
    const zoom = Math.max(scale, 1);
    this.#choose((LARGE * scale) / zoom);
    context.setTransform(zoom, 0, 0, zoom, at.x - left, at.y + 1 - top);
    context.fillText(line, 0, 0);
    if (thickness > 1)
      Object.assign(context, { lineWidth: (thickness - 1) / zoom, lineJoin: 'round' }).strokeText(line, 0, 0);
    const { data } = context.getImageData(0, 0, columns, rows);
    for (let y = 0, alpha = 3; y < rows; y++)
      for (let x = 0; x < columns; x++, alpha += 4) brush.shade(left + x, top + y, data[alpha] / 255, antialias);
  }
}

/**
 * A font of the browser's for {@link draw}. `family` is CSS's `font-family`, such as `'"Noto Sans", sans-serif'`. To use a font file,
 * load it as a `FontFace` first. Colour emoji are painted as silhouettes.
 *
 * @example canvasFont('sans-serif', { style: 'italic' })
 */
export function canvasFont(family: string, options?: CanvasFontOptions): Font {
  const { weight = 400, style = 'normal', canvas: given } = checkOptions(options, ['weight', 'style', 'canvas']);
  const prefix = [
    checkOneOf('canvasFont: style', style, ['normal', 'italic', 'oblique']),
    typeof weight === 'string'
      ? checkOneOf('canvasFont: weight', weight, ['normal', 'bold'])
      : checkInteger('canvasFont: weight', weight, 1, 1000),
  ].join(' ');
  checkText('canvasFont: family', family);
  if (given === undefined && typeof OffscreenCanvas === 'undefined')
    throw new FuseError(
      'unsupported',
      'canvasFont: there is no OffscreenCanvas here; give the option "canvas", or use fusecv/fonts',
    );
  const canvas = (given ?? new OffscreenCanvas(1, 1)) as OffscreenCanvas;
  const context =
    isObject(canvas) &&
    typeof canvas.getContext === 'function' &&
    canvas.getContext('2d', { willReadFrequently: true });
  if (!context) throw invalid('canvasFont: canvas', 'a canvas that has a 2D context', given);
  const cssAt = (size: number): string => `${prefix} ${size.toFixed(4)}px ${family}`;
  // A canvas passes over CSS that it cannot read.
  context.font = '1px serif';
  const before = context.font;
  context.font = cssAt(LARGE);
  if (context.font === before) throw invalid('canvasFont: family', "CSS's list of font families", family);
  return new Font(new CanvasFace(canvas, context, cssAt));
}
