// Frames from a camera, a track or a <video>.
import { checkOptions, invalid, tagOf } from '../../core/check.js';
import { FuseError, messageOf } from '../../core/errors.js';
import { iterated, type Reading } from '../../core/sources.js';
import { Changes } from '../../core/task.js';
import { frameShownBy, isNotReady, unreadable } from '../../io/canvas.js';

declare const MediaStreamTrackProcessor:
  (new (init: { track: MediaStreamTrack }) => { readable: ReadableStream<VideoFrame> }) | undefined;

/** Whoever takes a frame from it closes that frame, as streams and sinks do. */
export type FrameSource = AsyncIterable<VideoFrame>;

const sourceOf = (open: () => Promise<Reading<VideoFrame>> | Reading<VideoFrame>): FrameSource => ({
  [Symbol.asyncIterator]: () => iterated(open),
});

export function checkWebCodecs(subject: string): void {
  if (typeof VideoFrame === 'undefined')
    throw new FuseError('unsupported', `${subject} needs WebCodecs, which this browser lacks`);
}

/** The frames of a camera, which is on from the first frame that is asked for until the loop ends. */
export function readCamera(options?: { readonly video?: MediaTrackConstraints }): FrameSource {
  const { video = true } = checkOptions(options, ['video']) as { video?: MediaTrackConstraints };
  return sourceOf(async () => {
    const devices = (navigator as Partial<Navigator>).mediaDevices;
    if (!devices)
      throw new FuseError(
        'unsupported',
        'readCamera needs a page on HTTPS or localhost; in a worker, use a transferred stream of frames',
      );
    const stream = await devices.getUserMedia({ video }).catch((cause: unknown) => {
      throw new FuseError(
        'source_failed',
        `readCamera: the camera did not start: ${messageOf(cause) || tagOf(cause)}`,
        { cause },
      );
    });
    return trackPass('readCamera', stream.getVideoTracks()[0], true);
  });
}

/** The frames of a video track, or of a stream's first, until it ends. The track stays yours to stop. */
export function readTrack(source: MediaStreamTrack | MediaStream): FrameSource {
  const track = (tagOf(source) === 'MediaStream' ? (source as MediaStream).getVideoTracks().at(0) : source) as
    MediaStreamTrack | undefined;
  if (!tagOf(track).includes('Track') || track?.kind !== 'video')
    throw invalid('readTrack: source', 'a video track, or a MediaStream with one', source);
  return sourceOf(() => trackPass('readTrack', track, false));
}

async function trackPass(subject: string, track: MediaStreamTrack, isOwn: boolean): Promise<Reading<VideoFrame>> {
  const stop = (): void => {
    if (isOwn) track.stop();
  };
  try {
    checkWebCodecs(subject);
    if (track.readyState === 'ended') return { read: () => Promise.resolve(undefined), close: stop };
    const pass =
      typeof MediaStreamTrackProcessor === 'undefined'
        ? await playing(subject, track)
        : processed(new MediaStreamTrackProcessor({ track }).readable);
    return {
      read: () => pass.read(),
      async close() {
        stop();
        await pass.close();
      },
    };
  } catch (error) {
    stop();
    throw error;
  }
}

function processed(frames: ReadableStream<VideoFrame>): Reading<VideoFrame> {
  const reader = frames.getReader();
  return { read: async () => (await reader.read()).value, close: () => reader.cancel() };
}

/** Where there is no track processor, a <video> shows the track to nobody. */
async function playing(subject: string, track: MediaStreamTrack): Promise<Reading<VideoFrame>> {
  if (typeof document === 'undefined')
    throw new FuseError('unsupported', `${subject} needs MediaStreamTrackProcessor in a worker`);
  const video: HTMLVideoElement = Object.assign(document.createElement('video'), {
    muted: true,
    playsInline: true,
    srcObject: new MediaStream([track]),
  });
  const pass = elementPass(subject, video);
  await video.play();
  return {
    read: () => pass.read(),
    async close() {
      await pass.close();
      video.srcObject = null;
    },
  };
}

/** The frames that a `<video>` shows, from the current one until it ends. Playing it is up to you, and a slow reader misses frames. */
export function readVideoElement(video: HTMLVideoElement): FrameSource {
  if (tagOf(video) !== 'HTMLVideoElement') throw invalid('readVideoElement: video', 'a <video> element', video);
  checkWebCodecs('readVideoElement');
  return sourceOf(() => elementPass('readVideoElement', video));
}

function elementPass(subject: string, video: HTMLVideoElement): Reading<VideoFrame> {
  const [changes, listening] = [new Changes(), new AbortController()];
  let shown = video.readyState >= video.HAVE_CURRENT_DATA && !video.ended ? video.currentTime : undefined;
  let taken: number | undefined;
  let isOwed = shown === undefined && !video.ended;
  const onFrame: VideoFrameRequestCallback = (_, { mediaTime }) => {
    shown = mediaTime;
    request = video.requestVideoFrameCallback(onFrame);
    changes.notify();
  };
  let request = video.requestVideoFrameCallback(onFrame);
  // A track that is stopped sends no event, and its element may send none either.
  const watch = setInterval(() => {
    // Nor does a paused video announce the frame that it got just before.
    if (isOwed && video.paused && shown === taken) shown = video.currentTime;
    changes.notify();
  }, 250);
  for (const event of ['ended', 'error'])
    video.addEventListener(
      event,
      () => {
        changes.notify();
      },
      { signal: listening.signal },
    );
  const isOver = (): boolean =>
    listening.signal.aborted || video.ended || (video.srcObject as MediaStream | null)?.active === false;
  async function read(): Promise<VideoFrame | undefined> {
    await changes.until(() => shown !== taken || video.error !== null || isOver());
    if (video.error)
      throw new FuseError(
        'source_failed',
        `${subject}: the video failed: ${video.error.message || `error ${video.error.code}`}`,
        { cause: video.error },
      );
    if (shown === taken || listening.signal.aborted) return undefined;
    try {
      const frame = frameShownBy(video, { timestamp: Math.round((shown ?? 0) * 1e6) });
      [taken, isOwed] = [shown, false];
      return frame;
    } catch (cause) {
      if (!isNotReady(cause)) throw unreadable(`${subject}: the video`, cause);
      // It is seeking, or has loaded only its metadata whatever its state says. The next frame, or the watch, tries again.
      [shown, isOwed] = [taken, true];
      return read();
    }
  }
  return {
    read,
    close() {
      listening.abort();
      clearInterval(watch);
      video.cancelVideoFrameCallback(request);
      changes.notify();
    },
  };
}
