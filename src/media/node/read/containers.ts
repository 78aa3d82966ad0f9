// What ffmpeg does not tell of a container: whether it can be read from a pipe, when its video ends, and whether it was cut short.

/** Fills `into` from a position. It gives less only at the end. */
export type ReadAt = (into: Uint8Array, position: number) => Promise<number>;

export async function bytesAt(read: ReadAt, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, await read(bytes, position));
}

/** Containers with an index, in which ffmpeg seeks to key frames and timestamps never start anew. */
export const INDEXED = ['mov', 'matroska', 'avi', 'image2'];

/** Containers that are made to be cut and joined anywhere. ffmpeg counts their time from the start of the streams that it reads. */
export const BROADCAST = ['mpegts', 'mpeg', 'hls', 'rtsp', 'ogg'];

const BOXES_BEFORE_MEDIA = ['ftyp', 'free', 'skip', 'wide', 'uuid', 'pnot', 'PICT', 'meta', 'pdin', 'junk'];
const MOST_BOXES = 64;
const LONGEST_HEAD = 2 ** 24;

/** Whether it is an MP4 or a MOV whose index does not come first, or an animation, in which ffmpeg goes back and forth. */
export async function needsSeeking(read: ReadAt): Promise<boolean> {
  const magic = (await bytesAt(read, 0, 4)).toString('latin1');
  if (magic === 'GIF8' || (magic === '\x89PNG' && (await bytesAt(read, 0, 256)).includes('acTL'))) return true;
  for (let [count, position] = [0, 0]; count < MOST_BOXES && position < LONGEST_HEAD; count++) {
    const head = await bytesAt(read, position, 8);
    const type = head.toString('latin1', 4);
    if (!BOXES_BEFORE_MEDIA.includes(type)) return type === 'mdat';
    // These sizes stand for the rest of the file, and for more than 32 bits.
    if (head.readUInt32BE() < 8) break;
    position += head.readUInt32BE();
  }
  return true;
}

interface Box {
  readonly start: number;
  readonly end: number;
}

/** The contents of the boxes of one type inside another. */
async function boxesIn(read: ReadAt, parent: Box | undefined, type: string, most = 1): Promise<Box[]> {
  const found: Box[] = [];
  const end = Math.min(parent?.end ?? 0, LONGEST_HEAD);
  let start = parent?.start ?? 0;
  for (let count = 0; count < MOST_BOXES && found.length < most && start + 8 <= end; count++) {
    const head = await bytesAt(read, start, 8);
    if (head.length < 8 || head.readUInt32BE() < 8) break;
    if (head.toString('latin1', 4) === type) found.push({ start: start + 8, end: start + head.readUInt32BE() });
    start += head.readUInt32BE();
  }
  return found;
}

/** When a track of an MP4 or a MOV ends, in microseconds, if the index is at the start and is not in fragments. */
export async function trackEnd(read: ReadAt, index: number): Promise<number | undefined> {
  const first = async (parent: Box | undefined, type: string): Promise<Box | undefined> =>
    (await boxesIn(read, parent, type)).at(0);
  // Headers of version 1 have times of 64 bits, which moves what follows them.
  const field = async (box: Box | undefined, offsets: [number, number], isTime: boolean): Promise<number> => {
    const bytes = box ? await bytesAt(read, box.start, 36) : Buffer.alloc(0);
    if (bytes.length < 36 || bytes[0] > 1) return NaN;
    const at = offsets[bytes[0]];
    return isTime && bytes[0] === 1 ? Number(bytes.readBigInt64BE(at)) : bytes.readInt32BE(at);
  };
  const movie = await first({ start: 0, end: Infinity }, 'moov');
  if (await first(movie, 'mvex')) return undefined;
  const track = (await boxesIn(read, movie, 'trak', index + 1)).at(index);
  const ticks = await field(await first(track, 'tkhd'), [20, 28], true);
  const scale = await field(await first(movie, 'mvhd'), [12, 20], false);
  return ticks > 0 && scale > 0 ? Math.round((1e6 * ticks) / scale) : undefined;
}

/** An AVI file is one RIFF chunk, or more if it is large. A writer that could not go back leaves 0 or all ones for a size. */
async function isAviCut(read: ReadAt, size: number): Promise<boolean> {
  for (let [count, position] = [0, 0]; count < 4096 && position < size; count++) {
    const head = await bytesAt(read, position, 8);
    if (head.length < 8 || head.toString('latin1', 0, 4) !== 'RIFF') break;
    const length = head.readUInt32LE(4);
    if (length === 0 || length === 0xffffffff) break;
    // Some writers count the chunk's own head, or its padding.
    if (position + length > size + 1) return true;
    position += 8 + length + (length % 2);
  }
  return false;
}

/** A transport stream has packets of one size, in each of which 188 bytes start with the same one. */
async function isTransportCut(read: ReadAt, size: number): Promise<boolean> {
  const tail = await bytesAt(read, Math.max(size - 1024, 0), 1024);
  const syncsFrom = (last: number, step: number): boolean => [0, 1, 2, 3].every((n) => tail[last - n * step] === 0x47);
  const layouts = [
    { step: 188, rest: 188 },
    { step: 192, rest: 188 },
    { step: 204, rest: 204 },
  ];
  if (layouts.some(({ step, rest }) => syncsFrom(tail.length - rest, step))) return false;
  // Padding after the last packet is no cut.
  return layouts.some(({ step }) => tail.some((_, at) => at >= tail.length - step && syncsFrom(at, step)));
}

/** An Ogg page has a head of 27 bytes, whose last says how many sizes follow, and at most 255 segments. */
async function isOggCut(read: ReadAt, size: number): Promise<boolean> {
  const tail = await bytesAt(read, Math.max(size - 2 ** 16, 0), 2 ** 16);
  const page = tail.lastIndexOf('OggS\0');
  if (page < 0) return false;
  const body = page + 27 + (tail.at(page + 26) ?? 0);
  return tail.subarray(page + 27, body).reduce((end, length) => end + length, body) > tail.length;
}

/** A GIF is a run of pictures and extensions, each of which ends in blocks that start with their length. */
async function isGifCut(read: ReadAt, size: number): Promise<boolean> {
  let [window, from]: [Buffer, number] = [Buffer.alloc(0), 0];
  const byteAt = async (position: number): Promise<number> => {
    if (position >= from + window.length) [window, from] = [await bytesAt(read, position, 2 ** 16), position];
    return window.at(position - from) ?? 0;
  };
  const paletteBytes = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);
  let position = 13 + paletteBytes(await byteAt(10));
  while (position < size) {
    const kind = await byteAt(position);
    if (kind !== 0x21 && kind !== 0x2c) return false;
    position += kind === 0x21 ? 2 : 11 + paletteBytes(await byteAt(position + 9));
    for (let length = 1; length > 0; position += 1 + length) length = await byteAt(position);
  }
  return position > size;
}

const CUT_TESTS = new Map([
  ['avi', isAviCut],
  ['mpegts', isTransportCut],
  ['ogg', isOggCut],
  ['gif', isGifCut],
]);

/** For the containers whose early end ffmpeg may pass over in silence. */
export async function isCutShort(container: string, read: ReadAt, size: number): Promise<boolean> {
  return (await CUT_TESTS.get(container)?.(read, size)) ?? false;
}
