// Gives a video the sound of another file.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { abortError } from '../../../core/video.js';
import { explaining } from '../../../io/explaining.js';
import { temporaryFolder } from '../../../io/files.js';
import { BROADCAST } from '../read/containers.js';
import {
  checkWritten,
  failureOf,
  fileArgs,
  fileUrl,
  logging,
  outputOf,
  seconds,
  type Ffmpeg,
} from '../ffmpeg/ffmpeg.js';
import { endOf, packetsOf } from '../read/measure.js';
import type { Job } from '../read/probe.js';
import type { Exit } from '../ffmpeg/process.js';
import { parseInput } from '../ffmpeg/report.js';
import { requestOf } from '../read/request.js';

export interface Dubbing {
  readonly doing: string;
  readonly ffmpeg: Ffmpeg;
  readonly container: string;
  /** The user's. */
  readonly args: { readonly sound: readonly string[]; readonly container: readonly string[] };
  readonly signal: AbortSignal | undefined;
}

export interface Sound {
  readonly path: string;
  /** The file's own time for what `readVideo` calls 0. */
  readonly origin: number;
  readonly duration: number | undefined;
  readonly isCopied: boolean;
}

/** What players expect in each container. Other sound is encoded anew. */
const COPIED: Readonly<Record<string, RegExp>> = {
  mp4: /^(aac|mp3|e?ac3|alac)$/,
  mov: /^(aac|mp3|e?ac3|alac|pcm_[sf]\d+[lb]e)$/,
  matroska: /./,
  webm: /^(opus|vorbis)$/,
  avi: /^(mp3|mp2|ac3|pcm_s16le)$/,
};

async function run({ ffmpeg, signal }: Dubbing, args: readonly string[]): Promise<Exit> {
  const exit = signal?.aborted ? undefined : await outputOf(ffmpeg.command, args, { signal, lingers: true });
  if (signal?.aborted) throw abortError('writeVideo', signal);
  return exit as Exit;
}

const jobFor = ({ doing, ffmpeg }: Dubbing, path: string): Job => ({
  doing,
  input: { args: fileArgs(path) },
  request: requestOf({ ffmpeg: ffmpeg.command }),
});

/** The options that choose how sound is stored. What comes before time 0 is left out if `trims`. */
function soundArgs({ container, args }: Dubbing, isCopied: boolean, trims: boolean): string[] {
  const own = [...args.sound];
  const at = own.findLastIndex((arg) => /^-(af|filter:a)/.test(arg));
  const filters = [
    ...(trims ? ['atrim=start=0'] : []),
    ...(at < 0 ? [] : own.splice(at, 2).slice(1)),
    // Opus knows only these layouts.
    ...(container === 'webm' ? ['aformat=channel_layouts=mono|stereo|5.1|7.1'] : []),
  ];
  if (isCopied) return ['-c:a', 'copy', ...(trims ? ['-copypriorss:a', '0'] : []), ...own];
  return [...(filters.length > 0 ? ['-af', filters.join()] : []), ...own];
}

/** Nothing if the file is silent. A short trial finds what would fail only after the last frame. */
export async function soundOf(dubbing: Dubbing, path: string): Promise<Sound | undefined> {
  const doing = `writeVideo: cannot take the sound of ${JSON.stringify(path)}`;
  await explaining(doing, async () => {
    if (!(await stat(path)).isFile()) throw new Error('it is not a file');
  });
  const opened = await run(dubbing, [...logging('info'), ...fileArgs(path)]);
  const file = parseInput(opened.log);
  if (!file) throw failureOf(doing, opened);
  if (file.audios.length === 0) return undefined;

  const { container, args } = dubbing;
  const folder = temporaryFolder();
  const trial = (isCopied: boolean): Promise<Exit> =>
    run(dubbing, [
      ...[...logging('error'), ...fileArgs(path), '-map', '0:a:0', '-t', '0.2', ...soundArgs(dubbing, isCopied, false)],
      ...['-f', container, '-y', fileUrl(join(folder.path, 'trial'))],
    ]);
  let isCopied: boolean;
  try {
    const asksCopy = args.sound.includes('copy');
    const asksMore = args.sound.some((arg) => arg.startsWith('-') && !/^-(metadata|disposition)/.test(arg));
    isCopied = asksCopy || (!asksMore && COPIED[container].test(file.audios[0].codec));
    let exit = await trial(isCopied);
    if (exit.code !== 0 && isCopied && !asksCopy) exit = await trial((isCopied = false));
    checkWritten(doing, exit);
  } finally {
    await folder.remove();
  }
  const countsFromVideo = BROADCAST.includes(file.container) && file.videos.length > 0;
  const first = countsFromVideo ? (await packetsOf(jobFor(dubbing, path), 'first')).at(0) : undefined;
  return { path, origin: first?.timestamp ?? file.start ?? 0, duration: file.duration, isCopied };
}

interface Silent {
  readonly path: string;
  /** The timestamp that its first frame came with. */
  readonly start: number;
  readonly fps: number;
}

export async function dub(dubbing: Dubbing, sound: Sound, video: Silent, path: string): Promise<void> {
  // The user's filters may have changed its length.
  const packets = await packetsOf(jobFor(dubbing, video.path), 'tail');
  // Timestamps that lie outside the file are not from it, but from a clock.
  const start = video.start > 0 && video.start < (sound.duration ?? 86_400e6) ? video.start : 0;
  const offset = Math.round(sound.origin + start);
  const args = [
    ...[...logging('error'), '-copyts', '-f', dubbing.container, ...fileArgs(video.path)],
    ...['-itsoffset', seconds(-offset), ...fileArgs(sound.path)],
    ...['-map', '0:v', '-map', '1:a:0', '-map_chapters', '-1', '-c:v', 'copy'],
    ...(packets.length > 0 ? ['-t', seconds(endOf(packets, video.fps))] : []),
    ...soundArgs(dubbing, sound.isCopied, offset > 0),
    ...[...dubbing.args.container, '-f', dubbing.container, '-y', fileUrl(path)],
  ];
  checkWritten(dubbing.doing, await run(dubbing, args));
}
