// A key frame of one colour in each codec, to see what a decoder makes of it. ffmpeg encoded them from the filter
// `color=s=SIZE,format=yuv420p,geq=140:80:70`, with colour tags so that the headers have room for others.
import type { VideoCodec } from 'mediabunny';
import { setDescription, setVp9Colours } from './bitstream-tags.js';
import type { ColourTags } from './colour.js';

/** Every matrix and range gives another RGB for it, and none clips. */
export const SWATCH_YUV = [140, 80, 70] as const;

interface Stored {
  readonly codec: string;
  readonly codedWidth: number;
  readonly codedHeight: number;
  /** The bit at which its colour primaries stand. */
  readonly tagsAt?: number;
  readonly base64: string;
}

/** From the smallest. A decoder may guess the matrix from the size. */
const SWATCHES: Partial<Record<VideoCodec, readonly Stored[]>> = {
  avc: [
    {
      codec: 'avc1.64000a',
      codedWidth: 64,
      codedHeight: 64,
      tagsAt: 113,
      base64:
        'AAAAAWdkAAqs2UQmwFqDAIKgAAADACAAAAZB4kSywAAAAAFo6+BDLIsAAAFliIQA6/7mwPmWMidgBDMDxe8rSLlJeKSOrCiJeV3ezaG+F4bf',
    },
    {
      codec: 'avc1.64001f',
      codedWidth: 1280,
      codedHeight: 720,
      tagsAt: 127,
      base64:
        'AAAAAWdkAB+s2UBQBbsBagwCCoAAAAMAgAAAGQeMGMsAAAABaOvgQyyLAAABZYiEAOv+5sD5ljInYAQzA8XvK0i5SXikwyt4PpxAMuQ0PLnwAAADAAADAAADAAADAFobYVUrU6H7v/EAAAMAAAMCEgABowACjAAFvAAPoAAyQADiAAP4ABMgAIaAA+wAGKAA6wAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwAAAwADZw==',
    },
  ],
  hevc: [
    {
      codec: 'hev1.1.6.L30.90',
      codedWidth: 64,
      codedHeight: 64,
      tagsAt: 491,
      base64:
        'AAAAAUABDAH//wFgAAADAJAAAAMAAAMAHpWYCQAAAAFCAQEBYAAAAwCQAAADAAADAB6gIIEFllZpJMrwFqDAIKCAAAADAIAAAAyEAAAAAUQBwXGhEgAAASgBrwT4QaoFezAX//ypx//73R6jTfOt+A==',
    },
  ],
  vp9: [
    {
      codec: 'vp09.00.10.08',
      codedWidth: 64,
      codedHeight: 64,
      base64: 'gkmDQiAD8AP2ADgkHBggAAAwYAAAE7//7VEAAI/////JVl/////1UjQA',
    },
    {
      codec: 'vp09.00.31.08',
      codedWidth: 1280,
      codedHeight: 720,
      base64:
        'gkmDQiBP8Cz2ADgkHBggGABAYfY/47KkeB/R19I7C/8OAAAAABsQGRSXKwC/dGJYKpSvVSleplK5TJVylOEEEEAAAAAbEBkUlysAv3RiWCqUr1UpXqZSuUyVcpThBBBAAAAAGxAZFJcrAL90YlgqlK9VKV6mUrlMlXKU4QQQQBAZFJcrAL90YlgqlK9VKV6mUrlMlXKU4QQQQA==',
    },
  ],
  av1: [
    {
      codec: 'av01.0.00M.08',
      codedWidth: 64,
      codedHeight: 64,
      tagsAt: 103,
      base64: 'EgAKDQAAAAKv/5tfIgwCCggyFRAAiAAAAgAAAAATEFNnSqPZjchQdA==',
    },
    {
      codec: 'av01.0.05M.08',
      codedWidth: 1280,
      codedHeight: 720,
      tagsAt: 112,
      base64: 'EgAKDgAAAC1M/7PMr5EGAQUEMi0QAIIAAACAAAAAExBTZ0qj2Y3IUHMYvVOdsehCyi2ykP29Rtq2ipViTu0D9Qg=',
    },
  ],
  vp8: [
    {
      codec: 'vp8',
      codedWidth: 64,
      codedHeight: 64,
      base64: '0AMAnQEqQABAAABHCIWFiIWEiAICAnWqA/gD+gIHGkZGAXDHSEvEAP7vPW//Uav1QG//qNn/7hgATG7f/cAQ',
    },
  ],
};

/** The swatch that stands for video of this height, with these tags in its headers. */
export function swatchOf(
  codec: VideoCodec,
  height: number,
  tags: ColourTags,
): { config: VideoDecoderConfig; data: Uint8Array } | undefined {
  const stored = SWATCHES[codec]?.filter(({ codedHeight }, index) => index === 0 || codedHeight <= height).at(-1);
  if (!stored) return undefined;
  const { tagsAt, base64, ...config } = stored;
  const data = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  if (tagsAt) setDescription(data, codec, tagsAt, tags);
  if (codec === 'vp9') setVp9Colours(data, tags);
  return { config, data };
}
