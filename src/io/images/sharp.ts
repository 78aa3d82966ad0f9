// The calls into sharp, which left alone makes everything 8-bit sRGB.
import type { default as sharp, Sharp, SharpOptions } from 'sharp';
import { DEPTHS, type Depth } from '../../core/depth.js';
import { Mat } from '../../core/mat.js';
import { loadOptional } from '../optional.js';
import { withChannels } from './convert.js';

let batchThreads: number | undefined;

/** For a process that only works through files, each on so many threads. It meets no file twice, and transfers no Mat. */
export function tuneForBatches(threads: number): void {
  batchThreads = threads;
}

export async function loadSharp(purpose: string): Promise<typeof sharp> {
  const { default: library } = await loadOptional('sharp', purpose, () => import('sharp'));
  if (batchThreads) {
    library.cache(false);
    library.concurrency(batchThreads);
  }
  return library;
}

/** It takes bytes: given a path, libvips would take a suffix in brackets for options, and cache the file by its name. */
export async function openImage(bytes: Uint8Array, options?: SharpOptions): Promise<Sharp> {
  return (await loadSharp('readImage'))(bytes, { limitInputPixels: false, failOn: 'error', ...options });
}

export function spaceOf(depth: Depth, channels: number): string {
  return depth === 'u8' ? (channels < 3 ? 'b-w' : 'srgb') : channels < 3 ? 'grey16' : 'rgb16';
}

const SAMPLE_FORMATS = { u8: 'uchar', u16: 'ushort', f32: 'float' } as const;

/** The samples at the end of a pipeline. */
export async function rawMat(image: Sharp, depth: keyof typeof SAMPLE_FORMATS): Promise<Mat> {
  const { data, info } = await image.raw({ depth: SAMPLE_FORMATS[depth] }).toBuffer({ resolveWithObject: true });
  const { width, height, channels } = info;
  // The copy can be transferred to a worker, which sharp's own memory cannot.
  const isWhole = data.byteLength === data.buffer.byteLength;
  const { buffer } = batchThreads && isWhole ? data : new Uint8Array(data);
  return new Mat<Depth>({ width, height, depth, channels }, new DEPTHS[depth].array(buffer));
}

/** The pixels of a pipeline as grey or RGB, with its alpha. */
export async function pixelsOf(image: Sharp, depth: 'u8' | 'u16', channels: number): Promise<Mat> {
  // Raw 8-bit grey comes without its alpha.
  if (depth === 'u8' && channels === 2) return withChannels(await rawMat(image.toColourspace('srgb'), depth), 2);
  return rawMat(image.toColourspace(spaceOf(depth, channels)), depth);
}
