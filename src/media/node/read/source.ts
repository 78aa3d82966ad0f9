// Turns each kind of source into something that ffmpeg may open, and lets it open nothing else.
import { open, stat, writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { isObject, tagOf } from '../../../core/check.js';
import { internalError } from '../../../core/errors.js';
import { isSource } from '../../../core/sources.js';
import { DEFAULT_FPS } from '../../../core/video.js';
import { checkPath, temporaryFolder } from '../../../io/files.js';
import { ratioOf } from '../../rate.js';
import { bytesOf, ByteStream } from './byte-stream.js';
import { needsSeeking, type ReadAt } from './containers.js';
import { fileArgs } from '../ffmpeg/ffmpeg.js';
import { download, networkArgs, showUrl } from './network.js';
import { escapePattern, linksTo, numberedFiles, type Numbered } from './numbered.js';
import type { Request } from './request.js';

/** A source while it is open. */
export interface Input {
  /** ffmpeg's options, up to its name. */
  readonly args: readonly string[];
  /** It changes when the content does. */
  readonly version?: string;
  /** If it is one file. */
  readonly path?: string;
  /** If ffmpeg reads it from stdin. */
  readonly stream?: ByteStream;
  /** If it is numbered images. */
  readonly count?: number;
  /** If it is on a network. */
  readonly url?: URL;
  /** Fetches all of it, for a server that cannot send the part that ffmpeg needs. */
  readonly download?: () => Promise<Input>;
  readonly close?: () => Promise<void>;
}

export interface Source {
  /** For messages. */
  readonly name: string;
  /** Whether it can be opened only once. */
  readonly isStream: boolean;
  open(signal: AbortSignal): Promise<Input>;
}

/** Bytes may come from anyone, so they cannot be a playlist, which names other files. */
const SELF_CONTAINED = [
  ...['mov', 'matroska', 'avi', 'mpegts', 'mpeg', 'flv', 'live_flv', 'ogg', 'asf', 'rm', 'mxf', 'nut', 'wtv', 'dv'],
  ...['ivf', 'swf', 'dhav', 'gxf', 'bink', 'smk', 'flic', 'cine', 'ser', 'yuv4mpegpipe', 'gif', 'apng', 'mjpeg'],
  ...['mpjpeg', 'h261', 'h263', 'h264', 'hevc', 'vvc', 'm4v', 'mpegvideo', 'vc1', 'obu', 'av1', 'dnxhd', 'dirac'],
  ...['jpeg', 'png', 'bmp', 'tiff', 'webp', 'ppm', 'pgm', 'pam', 'dpx', 'exr', 'j2k'].map((name) => `${name}_pipe`),
  ...['wav', 'mp3', 'aac', 'flac'],
];
const ONLY_ITSELF = ['-format_whitelist', SELF_CONTAINED.join()];

/** In the name of such a file, ffmpeg takes `%` for the start of a pattern. */
const IMAGE =
  /\.(jpe?g|jps|mpo|a?png|gif|bmp|tiff?|webp|p[abfgnp]m|dpx|exr|tga|sgi|pcx|jp2|j2[ck]|jxl|hdr|qoi|raw|y|img|pix)$/i;

/** A source that is read in place like a path, but like bytes cannot name other files. */
export class LoneFile {
  constructor(readonly path: string) {}
}

export function sourceOf(source: unknown, request: Request): Source {
  const reopened = (name: string, opening: Source['open']): Source => ({ name, isStream: false, open: opening });
  if (source instanceof URL && source.protocol !== 'file:') {
    const url = new URL(source);
    const args = networkArgs(url, request.timeout);
    return reopened(JSON.stringify(showUrl(url)), (signal) => {
      const fetching = (): Promise<Input> => spooled(download(url, request.timeout, signal));
      return Promise.resolve({ args, url, download: url.protocol.startsWith('http') ? fetching : undefined });
    });
  }
  if (source instanceof LoneFile) {
    return reopened(JSON.stringify(source.path), async () => {
      const input = await openPath(source.path, request);
      return { ...input, args: [...ONLY_ITSELF, ...input.args] };
    });
  }
  const bytes = bytesOf(source);
  if (bytes) return reopened('the bytes', () => spooled(bytes));
  if (isObject(source) && ['Blob', 'File'].includes(tagOf(source)))
    return reopened('the bytes', () => spooled((source as unknown as Blob).stream() as AsyncIterable<Uint8Array>));
  if (isSource(source)) {
    // Its error is thrown when it is read. Until then, Node would take it for one that nobody handles.
    (source as Partial<NodeJS.EventEmitter>).on?.('error', () => undefined);
    return { name: 'the stream', isStream: true, open: (signal) => openStream(source as object, signal) };
  }
  const path = checkPath('readVideo: source', source, 'a path, a URL, bytes or a stream');
  return reopened(JSON.stringify(path), () => openPath(path, request));
}

async function openPath(path: string, request: Request): Promise<Input> {
  const stats = await stat(path).catch(async (error: unknown) => {
    const numbered = await numberedFiles(path).catch(() => undefined);
    if (numbered) return numbered;
    throw /^\w{2,}:\/\//.test(path)
      ? new Error('there is no such file (ENOENT); a network address must be a URL object')
      : error;
  });
  if ('files' in stats) return openImages(stats, request.fps ?? DEFAULT_FPS);
  if (!stats.isFile()) throw new Error('it is not a file');
  const input = { args: fileArgs(path), version: `${stats.mtimeMs} ${stats.size}`, path };
  if (!IMAGE.test(path) || !input.args.join().includes('%')) return input;
  const links = await linksTo([path]);
  return { ...input, args: fileArgs(join(links.path, `0${extname(path)}`)), close: links.remove };
}

/** ffmpeg stops in silence at the first number that is missing, so then it gets links without a gap. */
async function openImages({ files, run }: Numbered, fps: number): Promise<Input> {
  const { mtimeMs } = await stat(files[0]);
  const from = (pattern: string, first: number): Input => ({
    args: [
      ...['-f', 'image2', '-pattern_type', 'sequence', '-start_number', `${first}`],
      ...['-framerate', ratioOf(fps).join('/'), ...fileArgs(pattern)],
    ],
    version: `${mtimeMs} ${files.length}`,
    count: files.length,
  });
  if (run) return from(run.pattern, run.first);
  const { path, remove } = await linksTo(files);
  return { ...from(join(escapePattern(path), `%d${escapePattern(extname(files[0]))}`), 0), close: remove };
}

/** In a file, ffmpeg can seek. */
async function spooled(content: Uint8Array | AsyncIterable<Uint8Array>): Promise<Input> {
  const { path: folder, remove } = temporaryFolder();
  const path = join(folder, 'video');
  try {
    await writeFile(path, content);
    return { args: [...ONLY_ITSELF, ...fileArgs(path)], path, close: remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

async function openStream(source: object, signal: AbortSignal): Promise<Input> {
  const stream = new ByteStream(source);
  const close = (): Promise<void> => stream.close();
  signal.addEventListener('abort', () => void close());
  try {
    if (!(await needsSeeking(stream.read)))
      return { args: [...ONLY_ITSELF, '-protocol_whitelist', 'pipe', '-i', 'pipe:0'], stream, close };
    return await spooled(
      (async function* () {
        yield* stream.chunks('consume');
        stream.check();
      })(),
    );
  } catch (error) {
    await close();
    throw error;
  }
}

/** The bytes of a file or of a stream. */
export interface Bytes {
  readonly read: ReadAt;
  /** A stream has none. */
  readonly size: number | undefined;
  /** The position, or the end if that comes first. */
  reach(position: number): Promise<number>;
  /** Nothing before this position will be read again. */
  forget(position: number): void;
  close(): Promise<void>;
}

export async function bytesIn({ path, stream }: Input): Promise<Bytes> {
  if (stream) {
    return {
      read: stream.read,
      size: undefined,
      reach: (position) => stream.reach(position),
      forget: (position) => stream.forget(position),
      close: () => Promise.resolve(),
    };
  }
  if (path === undefined) throw internalError('this source has no bytes');
  let { size } = await stat(path);
  const file = await open(path);
  return {
    read: async (into, position) => (await file.read(into, 0, into.length, position)).bytesRead,
    size,
    // It may be growing.
    reach: async (position) => Math.min(position, position <= size ? size : (size = (await file.stat()).size)),
    forget: () => undefined,
    close: () => file.close(),
  };
}

export async function withBytes<T>(input: Input, use: (bytes: Bytes) => Promise<T>): Promise<T> {
  const bytes = await bytesIn(input);
  return use(bytes).finally(() => bytes.close());
}
