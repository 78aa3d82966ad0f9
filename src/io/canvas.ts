// The browser's images as inputs and outputs.
import { tagOf } from '../core/check.js';
import { checkSameDesc, sameSize, showFormat, type MatDesc, type Size } from '../core/desc.js';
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
  throw blank(subject);
}

const blank = (subject: string): FuseError =>
  new FuseError('invalid_data', `${subject} has no pixels: it is not loaded yet, or was closed`);

/** `rotation` and `flip` are recent, and not every browser has them. @internal */
export type TurnedFrame = VideoFrame & { readonly rotation?: number; readonly flip?: boolean };

/** WebKit ignores the crop of a frame. It is left to a browser whose frames may be turned as well. */
function cropOf({ visibleRect: rect, codedRect, rotation }: TurnedFrame): DOMRectReadOnly | undefined {
  return rect && rotation === undefined && !sameSize(rect, codedRect as Size) ? rect : undefined;
}

/** @internal */
export function paint(context: CanvasDrawImage, source: object, { width, height }: Size): void {
  const frame = source as VideoFrame;
  const crop = cropOf(frame);
  if (crop) {
    const whole = new VideoFrame(frame, { visibleRect: frame.codedRect as DOMRectReadOnly });
    const [x, y] = [width / crop.width, height / crop.height];
    context.drawImage(whole, -x * crop.x, -y * crop.y, x * frame.codedWidth, y * frame.codedHeight);
    whole.close();
  } else context.drawImage(frame, 0, 0, width, height);
}

/** The first is for pixels that stay on the GPU, and the second for those that are read. */
const scratches: (OffscreenCanvasRenderingContext2D | null)[] = [];

function painted(
  source: object,
  { width, height }: Size,
  willReadFrequently = false,
): OffscreenCanvasRenderingContext2D {
  const context = (scratches[+willReadFrequently] ??= new OffscreenCanvas(1, 1).getContext('2d', {
    willReadFrequently,
  }));
  if (!context) throw new Error('there is no 2D canvas');
  // Setting the size also clears the canvas.
  Object.assign(context.canvas, { width, height });
  paint(context, source, { width, height });
  return context;
}

/** Whether it is a `<video>`, in a browser that can take frames from one. @internal */
export const isFramed = (value: unknown): value is HTMLVideoElement =>
  tagOf(value) === 'HTMLVideoElement' && typeof VideoFrame !== 'undefined';

/** What a video shows now, for the caller to close. It throws if that is nothing, where a canvas would draw nothing. @internal */
export function frameShownBy(video: HTMLVideoElement, init?: VideoFrameInit): VideoFrame {
  const frame: TurnedFrame = new VideoFrame(video, init);
  const { rotation, timestamp } = frame;
  const size = sizeOfDrawable(video) as Size;
  if (rotation !== undefined && sameSize(sizeOfDrawable(frame) as Size, size)) return frame;
  // Firefox and WebKit leave the aspect and the rotation out of the frame, but apply them when they draw the element.
  frame.close();
  return new VideoFrame(painted(video, size).canvas, { timestamp });
}

/** An image of the browser's, whose pixels are fetched only if they are needed. */
export class Drawable {
  #pixels: Mat | undefined;

  constructor(
    readonly subject: string,
    readonly source: object,
    readonly desc: MatDesc,
  ) {}

  /** Those of an `ImageData` are not copied. */
  get pixels(): Mat {
    const { desc } = this;
    const read = (source: object): ImageData =>
      tagOf(source) === 'ImageData'
        ? (source as ImageData)
        : painted(source, desc, true).getImageData(0, 0, desc.width, desc.height);
    return (this.#pixels ??= new Mat(desc, this.using(read).data));
  }

  /** A GPU takes canvases and frames, and gets the pixels that a 2D canvas gives. */
  uploadedBy(upload: (source: object) => boolean): boolean {
    const { desc } = this;
    return this.using((source) => {
      const { visibleRect: rect, rotation = 0 } = source as TurnedFrame;
      if (!rect) return isCanvas(source) && upload(source);
      // WebGL turns a frame, but does not stretch it. A camera's is stretched whenever the browser scales it.
      const isPlain =
        rect[rotation % 180 ? 'height' : 'width'] === desc.width &&
        rect.width * rect.height === desc.width * desc.height;
      return upload(isPlain && !cropOf(source as VideoFrame) ? source : painted(source, desc).canvas);
    });
  }

  /** Lends what there is to draw. A browser silently draws nothing, or what came before, for a source that is not ready. */
  using<T>(use: (source: object) => T): T {
    const { subject, source, desc } = this;
    // One that was borrowed may have been closed or resized since.
    checkSameDesc(subject, browserDesc(subject, source) ?? desc, desc, 'as compiled');
    let still: VideoFrame | undefined;
    try {
      if (isFramed(source)) still = frameShownBy(source);
      else if ((source as Partial<HTMLImageElement>).complete === false || (source as HTMLVideoElement).readyState < 2)
        throw blank(subject);
      return use(still ?? source);
    } catch (cause) {
      // An image from another origin taints a canvas for good.
      scratches.length = 0;
      throw unreadable(subject, cause);
    } finally {
      still?.close();
    }
  }
}

export function unreadable(subject: string, cause: unknown): FuseError {
  if (cause instanceof FuseError) return cause;
  if (isNotReady(cause)) return blank(subject);
  return new FuseError('invalid_data', `${subject} cannot be read: ${messageOf(cause)}`, { cause });
}

export const isNotReady = (error: unknown): boolean => (error as Error).name === 'InvalidStateError';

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
