// Filters that take HLG or PQ to ordinary video. They need only what every build of ffmpeg has, which zscale is not.

/** In cd/m², after ITU-R BT.2408 and BT.2100. */
const REFERENCE_WHITE = 203;
const HLG_PEAK = 1000;
const PQ_PEAK = 10_000;

/** Up to this share of reference white, light stays as it is. All that is brighter shares the rest of the range. */
const KNEE = 0.6;

/** Of the display that ordinary video is made for (BT.1886). */
const GAMMA = 2.4;

/** From a signal of 0 to 1 in register 0 to cd/m², as BT.2100 defines them. HLG's gamma is applied to each channel. */
const TO_LIGHT = {
  hlg: `${HLG_PEAK}*pow(if(lte(ld(0),0.5),ld(0)*ld(0)/3,(exp((ld(0)-0.55991073)/0.17883277)+0.28466892)/12),1.2)`,
  pq: `${PQ_PEAK}*pow(max(st(0,pow(ld(0),32/2523))-107/128,0)/(2413/128-299/16*ld(0)),8192/1305)`,
};

/** From linear light to BT.709's primaries, row by row. */
const BT2020_TO_BT709 = [1.660491, -0.587641, -0.07285, -0.12455, 1.1329, -0.008349, -0.018151, -0.100579, 1.11873];
const P3_TO_BT709 = [1.22494, -0.22494, 0, -0.042057, 1.042057, 0, -0.019638, -0.078636, 1.098274];

const curve = (expression: string): string =>
  `lutrgb=${['r', 'g', 'b'].map((channel) => `${channel}='${expression}'`).join(':')}`;

/** From any RGB to 8 bits. */
export function toneMapFilters(hdr: 'hlg' | 'pq', primaries: string, hasAlpha: boolean): string[] {
  const planar = hasAlpha ? 'gbrap' : 'gbrp';
  const rolledOff = `if(lte(ld(0),${KNEE}),ld(0),1-pow(1-${KNEE},2)/(ld(0)+1-2*${KNEE}))`;
  const mixing = (primaries === 'smpte432' ? P3_TO_BT709 : BT2020_TO_BT709).map(
    (weight, at) => `${'rgb'[Math.floor(at / 3)]}${'rgb'[at % 3]}=${weight}`,
  );
  return [
    `format=${planar}16le`,
    curve(`st(0,val/65535);st(0,${TO_LIGHT[hdr]}/${REFERENCE_WHITE});0.5+65535*${rolledOff}`),
    ...(primaries === 'bt709' ? [] : [`colorchannelmixer=${mixing.join(':')}`]),
    // Rounded here, so that dropping the low byte leaves nothing to dither.
    curve(`256*floor(0.5+255*pow(val/65535,1/${GAMMA}))`),
    'scale=sws_dither=none',
    `format=${planar}`,
  ];
}
