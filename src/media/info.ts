import type { Timed } from '../core/video.js';

/** How a video's YUV stands for RGB. */
export type VideoMatrix = 'bt601' | 'bt709' | 'bt2020';

/** What a video file says of itself. */
export interface VideoInfo {
  /** Of the frames as they are given: upright, and with square pixels. */
  readonly width: number;
  /** Of the frames as they are given: upright, and with square pixels. */
  readonly height: number;
  /** Frames a second. For a variable rate it is nominal. */
  readonly fps: number;
  /** Of the video and not of its sound, in microseconds, if the file tells. */
  readonly duration: number | undefined;
  /** From the duration and the rate, so it may be off. */
  readonly frames: number | undefined;
  /** The matrix that the file is read with. A file that stores RGB or grey has none. */
  readonly matrix?: VideoMatrix;
  /** Whether `matrix` is a guess, because neither the file nor an option states it. */
  readonly matrixGuessed?: boolean;
  /** Whether the stored luma runs from 16 to 235, or from 0 to 255. */
  readonly range?: 'limited' | 'full';
  /** The transfer function of a file of high dynamic range. */
  readonly hdr?: 'hlg' | 'pq';
  /** The width of a stored pixel over its height, upright. */
  readonly pixelAspect?: number;
  /** Whether the file marks its first frame as two fields. */
  readonly interlaced?: boolean;
  /** Whether the file stores an alpha channel. */
  readonly hasAlpha?: boolean;
  /** Whether the file has sound. */
  readonly hasAudio?: boolean;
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
  /** The size, rate, length and colours. */
  info(): Promise<VideoInfo>;
}
