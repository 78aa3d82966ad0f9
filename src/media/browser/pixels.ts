// The pixels of frames, on the CPU.
import type { MatDesc, Size } from '../../core/desc.js';
import { browserDesc, Drawable } from '../../io/canvas.js';

/** As it is shown. */
export function pixelsOf(source: OffscreenCanvas | VideoFrame): ImageData {
  const { width, height, data } = new Drawable('a frame', source, browserDesc('a frame', source) as MatDesc).pixels;
  return new ImageData(new Uint8ClampedArray(data.buffer as ArrayBuffer), width, height);
}

export const isRgb = ({ format }: VideoFrame): boolean => /^(RGB|BGR)/.test(format ?? '');

/** As RGBA. Those of a frame in RGB do not pass through a canvas. */
export async function storedPixels(frame: VideoFrame, hasAlpha: boolean): Promise<ImageData> {
  if (!isRgb(frame)) return pixelsOf(frame);
  const { width, height } = frame.visibleRect as Size;
  const pixels = new ImageData(width, height);
  const { data } = pixels;
  await frame.copyTo(data);
  const red = frame.format?.startsWith('BGR') ? 2 : 0;
  for (let at = 0; at < data.length; at += 4) {
    const blue = data[at + 2 - red];
    data[at] = data[at + red];
    data[at + 2] = blue;
    if (!hasAlpha) data[at + 3] = 255;
  }
  return pixels;
}

type Likeness = VideoFrameInit & { readonly timestamp: number };

const likeness = ({ timestamp, duration, displayWidth, displayHeight }: VideoFrame): Likeness => ({
  timestamp,
  duration: duration ?? undefined,
  displayWidth,
  displayHeight,
});

/** Closes the frame, and gives one like it. */
export function withPixels(frame: VideoFrame, pixels: ImageData, hasAlpha: boolean): VideoFrame {
  const init = likeness(frame);
  const { data, width, height } = pixels;
  if (!hasAlpha)
    return replaced(frame, new VideoFrame(data, { ...init, format: 'RGBA', codedWidth: width, codedHeight: height }));
  // Firefox takes the bytes of a frame to be premultiplied.
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext('2d')?.putImageData(pixels, 0, 0);
  return replaced(frame, new VideoFrame(canvas, init));
}

/** Closes the frame, and gives its planes with other tags. */
export async function retagged(frame: VideoFrame, colorSpace: VideoColorSpaceInit): Promise<VideoFrame> {
  const { width: codedWidth, height: codedHeight } = frame.visibleRect as Size;
  const data = new Uint8Array(frame.allocationSize());
  const layout = await frame.copyTo(data);
  const format = frame.format as VideoPixelFormat;
  return replaced(
    frame,
    new VideoFrame(data, { ...likeness(frame), format, codedWidth, codedHeight, layout, colorSpace }),
  );
}

export function replaced(frame: VideoFrame, by: VideoFrame): VideoFrame {
  frame.close();
  return by;
}
