import type { Size } from '../../../core/desc.js';
import { notRead } from '../decoded.js';
import type { Directory } from './directory.js';
import { COMPRESSION, PHOTOMETRIC, SAMPLE_FORMAT } from './tags.js';

/** How the samples of an image are stored, and what they stand for. */
export interface Layout extends Size {
  readonly samples: number;
  readonly bits: number;
  readonly format: 'unsigned' | 'signed' | 'float';
  readonly photometric: number;
  readonly compression: number;
  readonly predictor: number;
  readonly isPlanar: boolean;
  readonly isTiled: boolean;
  /** The size of a tile, or of a full strip. */
  readonly chunk: Size;
}

export const TO_PLAIN_TIFF = 'magick in.tif -compress zip out.tif';

export function layoutOf(directory: Directory): Layout {
  const [width, height] = [directory.integer('ImageWidth'), directory.integer('ImageLength')];
  const samples = directory.integer('SamplesPerPixel') || 1;
  const [depths, formats] = (['BitsPerSample', 'SampleFormat'] as const).map((tag) => directory.numbers(tag, samples));
  if (new Set(depths).size > 1 || new Set(formats).size > 1) {
    throw notRead('a TIFF whose channels differ in depth', TO_PLAIN_TIFF);
  }
  const compression = directory.integer('Compression') || COMPRESSION.none;
  const isTiled = directory.has('TileWidth');
  // These two have no predictor, and libtiff ignores the tag.
  const isPredicted = compression !== COMPRESSION.none && compression !== COMPRESSION.packBits;
  return {
    width,
    height,
    samples,
    bits: directory.integer('BitsPerSample', 1),
    format: formatOf(directory.integer('SampleFormat') || SAMPLE_FORMAT.unsigned),
    photometric: directory.integer('PhotometricInterpretation', PHOTOMETRIC[samples < 3 ? 'minIsBlack' : 'rgb']),
    compression,
    predictor: (isPredicted && directory.integer('Predictor')) || 1,
    isPlanar: samples > 1 && directory.integer('PlanarConfiguration') === 2,
    isTiled,
    chunk: isTiled
      ? { width: directory.integer('TileWidth'), height: directory.integer('TileLength') }
      : { width, height: Math.min(directory.integer('RowsPerStrip') || height, height) },
  };
}

function formatOf(code: number): Layout['format'] {
  if (code === SAMPLE_FORMAT.unsigned || code === SAMPLE_FORMAT.undefined) return 'unsigned';
  if (code === SAMPLE_FORMAT.signed) return 'signed';
  if (code === SAMPLE_FORMAT.float) return 'float';
  const kind = code === 5 || code === 6 ? 'complex samples' : `sample format ${code}`;
  throw notRead(`a TIFF of ${kind}`, 'gdal_translate -ot Float32 in.tif out.tif');
}
