// The least of Matroska that carries raw frames through a pipe, since raw frames alone have no timestamps.
import type { Size } from '../../../core/desc.js';

const Id = {
  ebml: 0x1a45dfa3,
  docType: 0x4282,
  segment: 0x18538067,
  info: 0x1549a966,
  timestampScale: 0x2ad7b1,
  tracks: 0x1654ae6b,
  trackEntry: 0xae,
  trackNumber: 0xd7,
  trackType: 0x83,
  codec: 0x86,
  defaultDuration: 0x23e383,
  video: 0xe0,
  pixelWidth: 0xb0,
  pixelHeight: 0xba,
  fourCc: 0x2eb524,
  cluster: 0x1f43b675,
  timestamp: 0xe7,
  simpleBlock: 0xa3,
} as const;

const UNKNOWN_SIZE = 0xff;

function unsigned(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(Math.round(value)));
  return bytes;
}

const idOf = (id: number): Buffer => Buffer.from(id.toString(16), 'hex');

/** `following` more bytes of content come after what this returns. */
function element(id: number, content: readonly Buffer[], following = 0): Buffer {
  const size = unsigned(content.reduce((sum, { length }) => sum + length, following)).fill(1, 0, 1);
  return Buffer.concat([idOf(id), size, ...content]);
}

const number = (id: number, value: number): Buffer => element(id, [unsigned(value)]);
const text = (id: number, value: string): Buffer => element(id, [Buffer.from(value, 'latin1')]);

/** Timestamps are in microseconds. */
export function matroskaHead({ width, height }: Size, fourCc: string, fps: number): Buffer {
  const video = element(Id.video, [
    number(Id.pixelWidth, width),
    number(Id.pixelHeight, height),
    text(Id.fourCc, fourCc),
  ]);
  const track = [
    number(Id.trackNumber, 1),
    number(Id.trackType, 1),
    text(Id.codec, 'V_UNCOMPRESSED'),
    number(Id.defaultDuration, 1e9 / fps),
    video,
  ];
  return Buffer.concat([
    element(Id.ebml, [text(Id.docType, 'matroska')]),
    idOf(Id.segment),
    Buffer.of(UNKNOWN_SIZE),
    element(Id.info, [number(Id.timestampScale, 1000)]),
    element(Id.tracks, [element(Id.trackEntry, track)]),
  ]);
}

/** What goes before the bytes of a frame: a cluster with one key frame of the first track. */
export function matroskaFrameHead(timestamp: number, bytes: number): Buffer {
  return element(
    Id.cluster,
    [number(Id.timestamp, timestamp), element(Id.simpleBlock, [Buffer.of(0x81, 0, 0, 0x80)], bytes)],
    bytes,
  );
}
