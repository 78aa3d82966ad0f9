// libjpeg decodes. This tells a file that is whole but untidy from one that has lost pixels.
import type { Mat } from '../../core/mat.js';
import { bufferOf, cutShort, notRead } from './decoded.js';
import { decodeWithSharp } from './profile.js';

const [SOI, EOI, SOS, DRI] = [0xd8, 0xd9, 0xda, 0xdd];
const END_MARKER = Uint8Array.of(0xff, EOI);
const isRestart = (marker: number): boolean => marker >= 0xd0 && marker <= 0xd7;
const isFrame = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

/** Bytes that a decoder skips after a whole scan, and turns into pixels after one that is cut short. */
const FILLERS = [0x00, 0xa5, 0xfe].map((byte) => new Uint8Array(256).fill(byte));
const NO_FILLER = new Uint8Array();
/** The code of flat blocks beyond the edge of the image takes no more bytes than this. */
const SPARE_ZEROS = 8;

export async function decodeJpeg(bytes: Buffer): Promise<Mat> {
  const survey = surveyOf(bytes);
  const { frame, end, hasEndMarker, hasAllScans, hasAllRestarts } = survey;
  if (frame?.isLossless) throw notRead('a lossless JPEG', 'ffmpeg -i in.jpg out.png');
  if (frame && frame.bits !== 8) throw notRead(`a ${frame.bits}-bit JPEG`, 'ffmpeg -i in.jpg out.png');
  // Arithmetic coding may leave out its last bytes, so only the marker shows that it is whole.
  if (!hasEndMarker && (!hasAllScans || frame?.isArithmetic)) throw cutShort('JPEG');
  if (end === 0) throw new Error('the JPEG file is damaged: it has no scan');
  const tidy = hasEndMarker ? await decodeWithSharp(bytes, { failOn: 'warning' }).catch(() => undefined) : undefined;
  // libvips overlooks a warning about the last rows.
  if (tidy && !hasGreyCorner(tidy)) return tidy;
  // Stray bytes and lost data both draw a warning, whose text libvips can mix up with that of another image.
  const mat = await decodeWithSharp(closed(bytes, end));
  if (hasAllRestarts && (frame?.isArithmetic || (await isWhole(bytes, survey, mat)))) return tidy ?? mat;
  throw new Error('the JPEG file is cut short or damaged: its data ends before its pixels do');
}

/** libjpeg leaves what it has no data for at 128, which a profile may move a little. Any corner may have been the last. */
function hasGreyCorner({ data, width, stride, channels }: Mat): boolean {
  const length = Math.min(width, 4) * channels;
  return [0, stride - length, data.length - stride, data.length - length].some((at) =>
    data
      .subarray(at, at + length)
      .every((value, index) => Math.abs(value - 128) <= 2 && value === data[at + (index % channels)]),
  );
}

function closed(bytes: Buffer, end: number, ...filler: Uint8Array[]): Buffer {
  return Buffer.concat([bytes.subarray(0, end), ...filler, END_MARKER]);
}

/** Whether all pixels come from the data of the file. */
async function isWhole(bytes: Buffer, { start, end, hasEndMarker }: Survey, mat: Mat): Promise<boolean> {
  const suffices = async (length: number, fillers: readonly Uint8Array[] = FILLERS): Promise<boolean> => {
    for (const filler of fillers) {
      // A filler that is decoded may also be no valid code.
      const filled = await decodeWithSharp(closed(bytes, length, filler)).catch(() => undefined);
      if (!filled || !bufferOf(filled.data).equals(bufferOf(mat.data))) return false;
    }
    return true;
  };
  let unpadded = end;
  while (unpadded > start && bytes[unpadded - 1] === 0 && bytes[unpadded - 2] !== 0xff) unpadded--;
  if (hasEndMarker || end - unpadded <= SPARE_ZEROS) return suffices(end);
  // A camera's buffer and an unfinished download end in zeros. So can the code of a flat area, but it needs them all.
  // Where they code the grey that stands in for lost data, nothing would tell them from none.
  if (await suffices(unpadded, hasGreyCorner(mat) ? [NO_FILLER] : FILLERS)) return true;
  return (await suffices(end)) && !(await suffices(end - SPARE_ZEROS, [NO_FILLER, ...FILLERS]));
}

interface Component {
  readonly id: number;
  readonly across: number;
  readonly down: number;
  /** The coefficients that scans have given down to their last bit. */
  readonly finished: Set<number>;
}

interface Frame {
  readonly bits: number;
  readonly width: number;
  readonly height: number;
  readonly isProgressive: boolean;
  readonly isLossless: boolean;
  readonly isArithmetic: boolean;
  readonly components: readonly Component[];
}

interface Survey {
  readonly frame?: Frame;
  /** Where the data of the last scan starts and ends. */
  readonly start: number;
  readonly end: number;
  readonly hasEndMarker: boolean;
  readonly hasAllScans: boolean;
  readonly hasAllRestarts: boolean;
}

/** Walks over the markers. */
function surveyOf(bytes: Buffer): Survey {
  let frame: Frame | undefined;
  let [interval, missingRestarts, start, end, isInScan, hasEndMarker] = [0, 0, 0, 0, false, false];
  for (let at = bytes.indexOf(0xff, 2); at >= 0 && at + 1 < bytes.length; at = bytes.indexOf(0xff, at + 1)) {
    const marker = bytes[at + 1];
    if (isRestart(marker)) missingRestarts--;
    if (marker <= 1 || marker === 0xff || isRestart(marker)) continue;
    if (isInScan) end = at;
    isInScan = marker === SOS;
    hasEndMarker = marker === EOI;
    if (marker === EOI || marker === SOI) break;
    const length = (bytes[at + 2] << 8) | bytes[at + 3];
    const segment = bytes.subarray(at + 4, at + 2 + length);
    if (isFrame(marker)) frame ??= frameOf(marker, segment);
    else if (marker === DRI) interval = (segment[0] << 8) | segment[1];
    else if (marker === SOS && frame) {
      const units = noteScan(frame, segment);
      if (interval > 0) missingRestarts += Math.ceil(units / interval) - 1;
    }
    at += 1 + length;
    if (isInScan) start = at + 1;
  }
  if (isInScan) end = bytes.length;
  while (bytes[end - 1] === 0xff) end--;
  const hasAllScans = frame?.components.every(({ finished }) => finished.size === 64) ?? false;
  return { frame, start, end, hasEndMarker, hasAllScans, hasAllRestarts: missingRestarts <= 0 };
}

function frameOf(marker: number, segment: Buffer): Frame | undefined {
  if (segment.length < 6 || segment.length < 6 + 3 * segment[5]) return undefined;
  return {
    bits: segment[0],
    height: segment.readUInt16BE(1),
    width: segment.readUInt16BE(3),
    isProgressive: (marker & 3) === 2,
    isLossless: (marker & 3) === 3,
    isArithmetic: marker > 0xc8,
    components: Array.from({ length: segment[5] }, (_, index) => {
      const [id, sampling] = segment.subarray(6 + 3 * index);
      return { id, across: sampling >> 4, down: sampling & 15, finished: new Set<number>() };
    }),
  };
}

/** Notes the coefficients that a scan finishes, and returns the number of its minimum coded units. */
function noteScan({ components, isProgressive, width, height }: Frame, segment: Buffer): number {
  const count = segment[0];
  const scanned = components.filter(({ id }) => segment.some((byte, at) => at % 2 && at < 2 * count && byte === id));
  const [first, last, approximation] = isProgressive ? segment.subarray(1 + 2 * count) : [0, 63, 0];
  for (const { finished } of (approximation & 15) === 0 ? scanned : []) {
    for (let coefficient = first; coefficient <= Math.min(last, 63); coefficient++) finished.add(coefficient);
  }
  const units = (length: number, side: 'across' | 'down'): number => {
    const finest = Math.max(...components.map((component) => component[side]));
    return Math.ceil((length * (scanned.length === 1 ? scanned[0][side] : 1)) / (8 * finest));
  };
  return units(width, 'across') * units(height, 'down');
}
