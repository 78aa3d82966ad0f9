// Reads files in the format that a placeholder asks for.
import type { YuvFrame } from '../../core/frame.js';
import type { Mat } from '../../core/mat.js';
import type { Timed } from '../../core/video.js';
import { convert } from '../../io/images/convert.js';
import { readImage } from '../../io/images/read.js';
import type { VideoInfo } from '../../media/info.js';
import { readVideo } from '../../media/node/read/read-video.js';
import { LoneFile } from '../../media/node/read/source.js';
import { hasTransparency } from '../../media/node/write/encode-colours.js';
import type { Input } from './ports.js';

export const imageFor = ({ kind, depth, channels }: Input, path: string): Promise<Mat> =>
  readImage(path, kind === 'frame' ? { depth: 'u8', channels: 4 } : { depth, channels });

export interface Video {
  readonly info: VideoInfo;
  readonly frames: AsyncIterable<Mat | YuvFrame>;
}

async function* converted(frames: AsyncIterable<Timed<Mat>>, { depth, channels }: Input): AsyncIterable<Mat> {
  for await (const mat of frames) yield Object.assign(convert({ mat }, channels, depth), { timestamp: mat.timestamp });
}

export async function firstOf<T>(frames: AsyncIterable<T>): Promise<T | undefined> {
  for await (const frame of frames) return frame;
  return undefined;
}

/** A placeholder for any channels gets RGB, or RGBA if the first frame is not opaque: every GIF claims to have alpha. */
export async function videoFor(input: Input, path: string): Promise<Video> {
  // A playlist would read files that the batch neither watches nor may reach.
  const source = new LoneFile(path) as unknown as string;
  if (input.kind === 'frame') {
    const frames = readVideo(source, { format: 'i420' });
    return { info: await frames.info(), frames };
  }
  const { channels, depth = 'u8' } = input;
  let video = readVideo(source, { format: channels === 1 ? 'gray' : channels && channels !== 3 ? 'rgba' : 'rgb' });
  const info = await video.info();
  if (channels === undefined && info.hasAlpha) {
    const withAlpha = readVideo(source, { format: 'rgba' });
    const first = await firstOf(withAlpha);
    if (first && hasTransparency(first)) video = withAlpha;
  }
  return { info, frames: depth === 'u8' && channels !== 2 ? video : converted(video, input) };
}
