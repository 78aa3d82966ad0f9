// The numbers of the TIFF specification, and of its supplements.

export const TAGS = {
  NewSubfileType: 254,
  ImageWidth: 256,
  ImageLength: 257,
  BitsPerSample: 258,
  Compression: 259,
  PhotometricInterpretation: 262,
  FillOrder: 266,
  StripOffsets: 273,
  Orientation: 274,
  SamplesPerPixel: 277,
  RowsPerStrip: 278,
  StripByteCounts: 279,
  PlanarConfiguration: 284,
  Predictor: 317,
  WhitePoint: 318,
  ColorMap: 320,
  TileWidth: 322,
  TileLength: 323,
  TileOffsets: 324,
  TileByteCounts: 325,
  SubIFDs: 330,
  InkSet: 332,
  ExtraSamples: 338,
  SampleFormat: 339,
  YCbCrCoefficients: 529,
  YCbCrSubSampling: 530,
  ReferenceBlackWhite: 532,
  Photoshop: 34377,
  ICCProfile: 34675,
} as const;

export type Tag = keyof typeof TAGS;

export const PHOTOMETRIC = {
  minIsWhite: 0,
  minIsBlack: 1,
  rgb: 2,
  palette: 3,
  mask: 4,
  separated: 5,
  yCbCr: 6,
  cieLab: 8,
  iccLab: 9,
  ituLab: 10,
  cfa: 32803,
  logL: 32844,
  logLuv: 32845,
  linearRaw: 34892,
} as const;

export const SAMPLE_FORMAT = { unsigned: 1, signed: 2, float: 3, undefined: 4 } as const;
export const EXTRA_SAMPLE = { associatedAlpha: 1, alpha: 2 } as const;
export const COMPRESSION = { none: 1, jpeg: 7, packBits: 32773, sgiLog: 34676, sgiLog24: 34677 } as const;

/** The compressions that work on bytes, whatever those stand for. */
export const BYTE_COMPRESSIONS = [1, 5, 8, 32773, 32946, 34925, 50000];

/** The compressions that the usual builds of sharp lack, and a program that has them. */
export const RARE_COMPRESSIONS: readonly (readonly [codes: readonly number[], name: string, program: string])[] = [
  [[34925], 'LZMA', 'tiffcp -c zip'],
  [[50000], 'Zstandard', 'tiffcp -c zip'],
  [[34887], 'LERC', 'tiffcp -c zip'],
  [[34661], 'JBIG', 'tiffcp -c zip'],
  [[33003, 33004, 33005, 34712], 'JPEG 2000', 'vips copy'],
  [[50002, 52546], 'JPEG XL', 'gdal_translate'],
];
