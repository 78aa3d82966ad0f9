// The figures of the tone mapping from HLG and PQ to ordinary video.

/** In cd/m², after ITU-R BT.2408 and BT.2100. */
export const REFERENCE_WHITE = 203;
export const HLG_PEAK = 1000;
export const PQ_PEAK = 10_000;

/** Up to this share of reference white, light stays as it is. All that is brighter shares the rest of the range. */
export const KNEE = 0.6;

/** Of the display that ordinary video is made for (BT.1886). */
export const GAMMA = 2.4;

/** From linear light to BT.709's primaries, row by row. */
export const BT2020_TO_BT709 = [
  1.660491, -0.587641, -0.07285, -0.12455, 1.1329, -0.008349, -0.018151, -0.100579, 1.11873,
];
export const P3_TO_BT709 = [1.22494, -0.22494, 0, -0.042057, 1.042057, 0, -0.019638, -0.078636, 1.098274];
