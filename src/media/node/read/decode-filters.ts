// The filters that take decoded frames to what was asked for.
import type { YuvDesc } from '../../../core/frame.js';
import { SPACES } from '../ffmpeg/pixel-formats.js';
import type { Probed } from './probe.js';
import { PIXEL_FORMATS, type Request } from './request.js';
import { toneMapFilters } from './tone-map.js';

type Colours = Required<Pick<YuvDesc, 'matrix' | 'range'>>;

/** YUV frames keep the file's matrix and range where they can. */
export function coloursFor({ toneMap }: Request, { look: { matrix, range, hdr } }: Probed): Colours {
  if (hdr && toneMap) return { matrix: 'bt709', range: 'limited' };
  return { matrix: !matrix || matrix === 'bt601' ? 'bt601' : 'bt709', range: (matrix && range) ?? 'limited' };
}

/** For each rotation, the filters that take the rows of an upright frame back to how they were stored, and forth again. */
const TURNS = new Map([
  [90, ['transpose=clock', 'transpose=cclock']],
  [180, ['vflip', 'vflip']],
  [270, ['transpose=cclock', 'transpose=clock']],
]);

export function deinterlaceFilters({ deinterlace }: Request, { stream: { rotation = 0 } }: Probed): string[] {
  if (!deinterlace) return [];
  const filter = `bwdif=mode=send_frame:deint=${deinterlace === 'auto' ? 'interlaced' : 'all'}`;
  const turns = TURNS.get((rotation + 360) % 360);
  return turns ? [turns[0], filter, turns[1]] : [filter];
}

export function pixelFilters(request: Request, probed: Probed): string[] {
  const { format } = request;
  const { look, frame } = probed;
  const hdr = request.toneMap ? look.hdr : undefined;
  const isGrey = format === 'gray';
  // Unless it is told otherwise, ffmpeg follows each frame's tags, which may change within a file.
  const isTold = request.matrix ?? (look.matrixGuessed && (look.hdr ?? frame.space !== 'unknown'));
  const retags = [
    ...(look.matrix && isTold ? [`colorspace=${SPACES[look.matrix]}`] : []),
    ...(look.matrix && request.range ? [`range=${request.range}`] : []),
    // Version 8 refuses these.
    ...(frame.primaries === 'reserved' ? ['color_primaries=unknown'] : []),
    ...(frame.transfer === 'reserved' ? ['color_trc=unknown'] : []),
  ];
  const size = `scale=${look.width}:${look.height}${look.matrix && request.range ? `:in_range=${request.range}` : ''}`;
  const { matrix, range } = coloursFor(request, probed);
  // Grey is the luma as it is stored. Since version 7, ffmpeg converts any other to BT.601's, so it is told that it has that.
  const target = isGrey
    ? 'in_color_matrix=bt601:out_color_matrix=bt601'
    : format === 'nv12' || format === 'i420'
      ? `out_color_matrix=${matrix}:out_range=${range}`
      : '';
  const steps = hdr
    ? [
        size,
        ...toneMapFilters(hdr, frame.primaries, format === 'rgba' && !!look.hasAlpha),
        ...(isGrey ? ['scale=out_color_matrix=bt709:out_range=full', 'format=yuv444p'] : []),
        target ? `scale=${target}` : 'scale',
      ]
    : [target ? `${size}:${target}` : size];
  return [...(retags.length > 0 ? [`setparams=${retags.join(':')}`] : []), ...steps, `format=${PIXEL_FORMATS[format]}`];
}
