// Filters that take HLG or PQ to ordinary video. They need only what every build of ffmpeg has, which zscale is not.
import { BT2020_TO_BT709, GAMMA, HLG_PEAK, KNEE, P3_TO_BT709, PQ_PEAK, REFERENCE_WHITE } from '../../hdr.js';

/** From a signal of 0 to 1 in register 0 to cd/m², as BT.2100 defines them. HLG's gamma is applied to each channel. */
const TO_LIGHT = {
  hlg: `${HLG_PEAK}*pow(if(lte(ld(0),0.5),ld(0)*ld(0)/3,(exp((ld(0)-0.55991073)/0.17883277)+0.28466892)/12),1.2)`,
  pq: `${PQ_PEAK}*pow(max(st(0,pow(ld(0),32/2523))-107/128,0)/(2413/128-299/16*ld(0)),8192/1305)`,
};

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
