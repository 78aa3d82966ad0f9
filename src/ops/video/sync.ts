// Keeps the sources of a stream in step by their timestamps.
import { checkFinite, checkOptions, invalid, isObject, show } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { everyMs } from '../../core/task.js';
import type { Align, SourceFrame, SyncPolicy } from '../../graph/position.js';

/** The options of {@link dropToSync}. */
export interface SyncOptions {
  /**
   * How far apart the timestamps of one result's frames may be, in microseconds. Cameras that share no clock signal need half
   * the time between two frames. Default: 500, since some containers round to milliseconds.
   */
  readonly tolerance?: number;
}

/** Sources that are always ready and never meet would otherwise leave an abort no turn. */
const TURN_MS = 1;

const isPicture = (value: unknown): boolean => isObject(value) && 'width' in value;

function checkTimed(frames: readonly SourceFrame[]): void {
  const untimed = frames.find(({ value, timestamp }) => timestamp === undefined && isPicture(value));
  if (!untimed || frames.length === 1) return;
  for (const frame of frames) frame.release();
  const subject = `input ${show(untimed.names[0])}`;
  throw new FuseError('invalid_data', `${subject}: frame ${untimed.index} has no timestamp, which dropToSync needs`);
}

function aligner(tolerance: number): Align {
  return async (sources, counts) => {
    const pace = everyMs(TURN_MS);
    let frames = await Promise.all(sources.map((read) => read()));
    while (frames.every((frame) => frame !== undefined)) {
      checkTimed(frames);
      const earliest = Math.max(...frames.map(({ timestamp }) => timestamp ?? -Infinity)) - tolerance;
      const isBehind = frames.map(({ timestamp }) => timestamp !== undefined && timestamp < earliest);
      if (!isBehind.includes(true)) break;
      const current: readonly SourceFrame[] = frames;
      frames = await Promise.all(
        current.map(async (frame, at) => {
          if (!isBehind[at]) return frame;
          frame.release();
          counts.framesIn++;
          counts.framesDropped++;
          await pace()?.();
          return sources[at]();
        }),
      );
    }
    return frames;
  };
}

function checkChunk(names: readonly string[]): void {
  if (names.length < 2) return;
  const written = names.map((name) => show(name)).join(', ');
  throw new FuseError(
    'invalid_argument',
    `transformStream: dropToSync cannot part ${written}, which come in one chunk; give all but one as sources`,
  );
}

/**
 * A value for the `syncPolicy` of a stream, after G-API's `sync_policy::drop`. A frame that is earlier than another source's is
 * dropped and closed, until all are of the same time.
 *
 * @opencv `gapi::streaming::sync_policy::drop`
 * @example dropToSync({ tolerance: 1000 })
 */
export function dropToSync(options?: SyncOptions): SyncPolicy {
  const subject = 'dropToSync: tolerance';
  const tolerance = checkFinite(subject, checkOptions(options, ['tolerance']).tolerance ?? 500);
  if (tolerance < 0) throw invalid(subject, 'at least 0', tolerance);
  return Object.freeze({ tolerance, align: aligner(tolerance), checkChunk });
}
