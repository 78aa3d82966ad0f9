// ffmpeg's names for pixel formats and colours.
import type { VideoMatrix } from '../../info.js';

/** As ffmpeg tags them. */
export const SPACES: Readonly<Record<VideoMatrix, string>> = { bt601: 'smpte170m', bt709: 'bt709', bt2020: 'bt2020nc' };

export const isYuvFormat = (name: string): boolean => /^(yuv|nv\d|p\d|[uvy]{3}|ayuv|y2|xv|v30)/.test(name);

export const hasAlphaChannel = (name: string): boolean =>
  /^(yuva|gbrap|ya\d|rgba|bgra|argb|abgr|ayuv|vuya|uyva|pal8)/.test(name);
