// The colours that a codec's own headers state. They may differ from the container's, and many decoders heed only them.
import type { EncodedPacket, VideoCodec } from 'mediabunny';
import type { ColourTags } from './colour.js';
import type { Mediabunny } from './mediabunny.js';

/** mediabunny shows them only where a container states none, so the key packet is put in such a container. */
export async function bitstreamTags(
  bunny: Mediabunny,
  codec: VideoCodec,
  config: VideoDecoderConfig,
  key: EncodedPacket,
): Promise<ColourTags> {
  const [target, source] = [new bunny.BufferTarget(), new bunny.EncodedVideoPacketSource(codec)];
  const output = new bunny.Output({ format: new bunny.MkvOutputFormat(), target });
  output.addVideoTrack(source);
  await output.start();
  await source.add(key.clone({ timestamp: 0, type: 'key' }), { decoderConfig: { ...config, colorSpace: undefined } });
  await output.finalize();
  const input = new bunny.Input({
    formats: [bunny.MATROSKA],
    source: new bunny.BufferSource(target.buffer as ArrayBuffer),
  });
  try {
    return (await (await input.getPrimaryVideoTrack())?.getColorSpace()) ?? {};
  } finally {
    input.dispose();
  }
}

/** The numbers of ITU-T H.273, in which 2 is for none. */
const CODES: Readonly<Record<string, number | undefined>> = {
  bt709: 1,
  bt470bg: 5,
  smpte170m: 6,
  linear: 8,
  bt2020: 9,
  'bt2020-ncl': 9,
  smpte432: 12,
  'iec61966-2-1': 13,
  pq: 16,
  hlg: 18,
};
const VP9_SPACES: Readonly<Record<string, number | undefined>> = {
  bt470bg: 1,
  bt709: 2,
  smpte170m: 3,
  'bt2020-ncl': 5,
};

function setBits(bytes: Uint8Array, start: number, count: number, value: number): void {
  for (let at = start; at < start + count; at++) {
    const mask = 0x80 >> (at & 7);
    bytes[at >> 3] = (value >> (start + count - 1 - at)) & 1 ? bytes[at >> 3] | mask : bytes[at >> 3] & ~mask;
  }
}

/** In H.264, H.265 or AV1 whose headers describe colours, with the primaries at the bit `start`. */
export function setDescription(bytes: Uint8Array, codec: VideoCodec, start: number, tags: ColourTags): void {
  [tags.primaries, tags.transfer, tags.matrix].forEach((tag, index) => {
    setBits(bytes, start + 8 * index, 8, CODES[tag ?? ''] ?? 2);
  });
  setBits(bytes, codec === 'av1' ? start + 24 : start - 2, 1, Number(tags.fullRange ?? false));
}

/** Only a key frame of VP9's profile 0 is changed. */
export function setVp9Colours(bytes: Uint8Array, { matrix, fullRange }: ColourTags): void {
  if (bytes[0] >> 2 !== 0b100000) return;
  setBits(bytes, 32, 3, VP9_SPACES[matrix ?? ''] ?? 0);
  setBits(bytes, 35, 1, Number(fullRange ?? false));
}
