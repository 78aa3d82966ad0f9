// The browser's images as inputs and outputs.
import { tagOf } from '../core/check.js';
import { showFormat, type MatDesc, type Size } from '../core/desc.js';
import { FuseError, messageOf, mismatch } from '../core/errors.js';
import { Mat } from '../core/mat.js';
import type { BrowserType } from '../core/platform.js';

export type Canvas = BrowserType<'HTMLCanvasElement'> | BrowserType<'OffscreenCanvas'>;

/** The members that hold the size of each kind of image that a canvas can draw. */
const SIZE_MEMBERS: Readonly<Record<string, readonly [string, string] | undefined>> = {
  HTMLCanvasElement: ['width', 'height'],
  OffscreenCanvas: ['width', 'height'],
  ImageBitmap: ['width', 'height'],
  HTMLImageElement: ['naturalWidth', 'naturalHeight'],
  HTMLVideoElement: ['videoWidth', 'videoHeight'],
  VideoFrame: ['displayWidth', 'displayHeight'],
};

const RGBA = { depth: 'u8', channels: 4 } as const;

export function isCanvas(value: unknown): value is Canvas {
  return ['HTMLCanvasElement', 'OffscreenCanvas'].includes(tagOf(value));
}

function sizeOfDrawable(value: unknown): Size | undefined {
  if (tagOf(value) === 'SVGImageElement') return (value as SVGImageElement).getBBox();
  const [width, height] = SIZE_MEMBERS[tagOf(value)]?.map((member) => (value as Record<string, number>)[member]) ?? [];
  return tagOf(value) in SIZE_MEMBERS ? { width, height } : undefined;
}

/** The desc of an `ImageData` or of a canvas image source, which are RGBA; nothing for any other value. */
export function browserDesc(subject: string, value: unknown): MatDesc | undefined {
  const size = tagOf(value) === 'ImageData' ? (value as ImageData) : sizeOfDrawable(value);
  if (!size) return undefined;
  if (size.width * size.height > 0) return { width: Math.round(size.width), height: Math.round(size.height), ...RGBA };
  throw new FuseError('invalid_data', `${subject} has no pixels: it is not loaded yet, or was closed`);
}

let scratch: OffscreenCanvasRenderingContext2D | null | undefined;

/** The pixels of a value for which {@link browserDesc} gave `desc`. Those of an `ImageData` are not copied. */
function browserPixels(subject: string, value: unknown, desc: MatDesc): Uint8ClampedArray {
  if (tagOf(value) === 'ImageData') return (value as ImageData).data;
  const { width, height } = desc;
  try {
    scratch ??= new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
    if (!scratch) throw new Error('there is no 2D canvas');
    // Setting the size also clears the canvas.
    Object.assign(scratch.canvas, { width, height });
    scratch.drawImage(value as CanvasImageSource, 0, 0, width, height);
    return scratch.getImageData(0, 0, width, height).data;
  } catch (cause) {
    // An image from another origin taints a canvas for good.
    scratch = undefined;
    throw unreadable(subject, cause);
  }
}

/** A GPU takes these as they are, and gets the pixels that a 2D canvas gives. */
const UPLOADABLE = ['VideoFrame', 'HTMLVideoElement', 'HTMLCanvasElement', 'OffscreenCanvas'];

/** An image of the browser's, whose pixels are fetched only if they are needed. */
export class Drawable {
  #pixels: Mat | undefined;

  constructor(
    readonly subject: string,
    readonly source: object,
    readonly desc: MatDesc,
  ) {}

  get pixels(): Mat {
    return (this.#pixels ??= new Mat(this.desc, browserPixels(this.subject, this.source, this.desc)));
  }

  uploadedBy(upload: (source: object) => boolean): boolean {
    try {
      return UPLOADABLE.includes(tagOf(this.source)) && upload(this.source);
    } catch (cause) {
      throw unreadable(this.subject, cause);
    }
  }
}

export const unreadable = (subject: string, cause: unknown): FuseError =>
  new FuseError('invalid_data', `${subject} cannot be read: ${messageOf(cause)}`, { cause });

/** Checks that a canvas can show images of `desc`, and returns the function that resizes it and draws one. `isOwn` is for the canvas of the graph's WebGL context. */
export function canvasWriter(subject: string, canvas: Canvas, desc: MatDesc, isOwn = false): (pixels: Mat) => void {
  if (desc.depth !== 'u8' || desc.channels === 2) {
    throw mismatch('type_mismatch', `the image for the canvas ${subject}`, 'u8x1, u8x3 or u8x4', showFormat(desc));
  }
  const context = context2d(canvas);
  const unusable = (): FuseError =>
    new FuseError('invalid_argument', `${subject} is a canvas that cannot give a 2D context`);
  if (!context && !isOwn) throw unusable();
  return (pixels) => {
    if (!context) throw unusable();
    const { width, height } = pixels;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.putImageData(toImageData(pixels), 0, 0);
  };
}

function context2d(canvas: Canvas): CanvasImageData | null {
  try {
    return (canvas as OffscreenCanvas).getContext('2d');
  } catch {
    return null;
  }
}

function toImageData({ width, height, channels, data, stride }: Mat): ImageData {
  const image = new ImageData(width, height);
  const step = channels === 1 ? 0 : 1;
  const rgba = image.data;
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0, from = y * stride; x < width; x++, from += channels, to += 4) {
      rgba[to] = data[from];
      rgba[to + 1] = data[from + step];
      rgba[to + 2] = data[from + 2 * step];
      rgba[to + 3] = channels === 4 ? data[from + 3] : 255;
    }
  }
  return image;
}
