import type { Timed } from '../core/video.js';

/** What a video file says of itself. */
export interface VideoInfo {
  /** Upright, after any rotation. */
  readonly width: number;
  /** Upright, after any rotation. */
  readonly height: number;
  /** Frames a second. For a variable rate it is nominal. */
  readonly fps: number;
  /** In microseconds, if the file tells. */
  readonly duration: number | undefined;
  /** From the duration and the rate, so it may be off. */
  readonly frames: number | undefined;
}

export function infoOf(width: number, height: number, fps: number, duration: number | undefined): VideoInfo {
  return {
    width,
    height,
    fps,
    duration,
    frames: duration === undefined ? undefined : Math.round((duration * fps) / 1e6),
  };
}

/** The frames of a file. Each loop over it starts at the first. */
export interface VideoFile<Frame> extends AsyncIterable<Timed<Frame>> {
  /** The size, rate and length. */
  info(): Promise<VideoInfo>;
}
