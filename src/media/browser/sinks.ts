// Pictures onto a canvas, and into a track.
import { checkOptions, invalid, tagOf } from '../../core/check.js';
import { checkMat, type MatLike } from '../../core/mat.js';
import { browserDesc, canvasWriter, Drawable, isCanvas, paint, unreadable, type Canvas } from '../../io/canvas.js';
import { FuseError } from '../../core/errors.js';
import { checkFrame, type YuvFrameLike } from '../../core/frame.js';
import { nextTurn } from '../../core/task.js';
import { toVideoFrame } from '../../io/video-frame.js';
import { Pictures, SINK_OPTIONS, type Frames, type Picture, type SinkOptions } from '../sink.js';
import { checkWebCodecs } from './live.js';

declare const MediaStreamTrackGenerator: (new (init: { kind: 'video' }) => MediaStreamTrack & Generated) | undefined;
declare const VideoTrackGenerator: (new () => Generated & { readonly track: MediaStreamTrack }) | undefined;

interface Generated {
  readonly writable: WritableStream<VideoFrame>;
}

/** What the browser's sinks take. */
export type BrowserFrames = Frames<MatLike | YuvFrameLike | ImageData | CanvasImageSource>;

/** Leaves the picture on the canvas, where a stream may have put it already. */
function draw(sink: string, { image, timestamp }: Picture, canvas: Canvas): void {
  if (image === canvas) return;
  const subject = `${sink}: a frame`;
  const shown = browserDesc(subject, image);
  if (!shown && !('format' in image)) {
    const mat = checkMat(subject, image);
    canvasWriter(`of ${sink}`, canvas, mat)(mat);
    return;
  }
  const converted = shown ? undefined : toVideoFrame(checkFrame(subject, image), timestamp);
  try {
    const { width, height } = shown ?? (image as YuvFrameLike);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = (canvas as OffscreenCanvas).getContext('2d') as OffscreenCanvasRenderingContext2D;
    context.clearRect(0, 0, width, height);
    if (tagOf(image) === 'ImageData') context.putImageData(image as ImageData, 0, 0);
    else if (shown)
      new Drawable(subject, image, shown).using((source) => {
        paint(context, source, shown);
      });
    else context.drawImage(converted as VideoFrame, 0, 0);
  } catch (cause) {
    throw unreadable(subject, cause);
  } finally {
    converted?.close();
  }
}

/** Has each picture drawn to the canvas, and then calls `use`, which may return false to stop. Resolves to their number. */
export async function eachOnCanvas(
  sink: string,
  pictures: Pictures,
  canvas: Canvas,
  use: (timestamp: number) => Promise<boolean> | boolean,
): Promise<number> {
  let count = 0;
  try {
    pictures.prefer(canvas);
    for (let picture = await pictures.next(); picture; picture = await pictures.next()) {
      draw(sink, picture, canvas);
      count++;
      if (!(await use(picture.timestamp))) break;
    }
    return count;
  } finally {
    await pictures.close();
  }
}

/**
 * Shows frames on a canvas as they come, resizing it to fit, and resolves to their number. A stream on WebGL draws there
 * without a read-back.
 */
export async function writeCanvas(canvas: Canvas, frames: BrowserFrames, options?: SinkOptions): Promise<number> {
  if (!isCanvas(canvas)) throw invalid('writeCanvas: canvas', 'a canvas', canvas);
  return eachOnCanvas(
    'writeCanvas',
    new Pictures('writeCanvas', frames, checkOptions(options, SINK_OPTIONS)),
    canvas,
    () => true,
  );
}

/** A track that frames are being written to. */
export interface WrittenTrack {
  /** It ends with the frames. Stopping it stops their source. */
  readonly track: MediaStreamTrack;
  /** Resolves to the number of frames, or rejects with what went wrong. */
  readonly done: Promise<number>;
}

/** Makes a video track of frames, for a `<video>`, a call or a `MediaRecorder`. Frames go in as they come, whatever their timestamps. */
export function writeTrack(frames: BrowserFrames, options?: SinkOptions): WrittenTrack {
  const given = checkOptions(options, SINK_OPTIONS);
  const { track, canvas, push, end } = generatedTrack() ?? capturedTrack();
  const pushed = async (timestamp: number): Promise<boolean> => {
    const isLive = (): boolean => track.readyState === 'live';
    // A track that was stopped refuses frames, which is no failure.
    if (isLive()) await push(timestamp).catch((error: unknown) => isLive() && Promise.reject(error as Error));
    return isLive();
  };
  return {
    track,
    done: eachOnCanvas('writeTrack', new Pictures('writeTrack', frames, given), canvas, pushed).finally(end),
  };
}

interface Producer {
  readonly track: MediaStreamTrack;
  readonly canvas: Canvas;
  /** Sends what the canvas shows. */
  readonly push: (timestamp: number) => Promise<void>;
  readonly end: () => Promise<void>;
}

function generatedTrack(): Producer | undefined {
  const standard = typeof VideoTrackGenerator === 'undefined' ? undefined : new VideoTrackGenerator();
  const generator =
    standard ??
    (typeof MediaStreamTrackGenerator === 'undefined' ? undefined : new MediaStreamTrackGenerator({ kind: 'video' }));
  if (!generator) return undefined;
  checkWebCodecs('writeTrack');
  const [writer, canvas] = [generator.writable.getWriter(), new OffscreenCanvas(1, 1)];
  return {
    track: standard?.track ?? (generator as unknown as MediaStreamTrack),
    canvas,
    async push(timestamp) {
      const frame = new VideoFrame(canvas, { timestamp });
      await writer.write(frame).finally(() => {
        frame.close();
      });
    },
    end: () => writer.close().catch(() => undefined),
  };
}

function capturedTrack(): Producer {
  if (typeof document === 'undefined')
    throw new FuseError('unsupported', 'writeTrack needs VideoTrackGenerator in a worker');
  const canvas = document.createElement('canvas');
  // Firefox captures only a canvas that has a context.
  canvas.getContext('2d');
  const [track] = canvas.captureStream().getVideoTracks();
  return {
    track,
    canvas,
    push: nextTurn,
    end: () =>
      nextTurn().then(() => {
        track.stop();
      }),
  };
}
