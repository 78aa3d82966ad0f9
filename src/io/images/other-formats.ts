// Files that are recognised only to say what they are, and what to do with them.
import { messageOf } from '../../core/errors.js';
import { notRead } from './decoded.js';

const TO_PNG = (extension: string): string => `magick in.${extension} out.png`;

/* eslint-disable no-control-regex -- Signatures are binary. */
const OTHER_IMAGES: readonly (readonly [signature: RegExp, kind: string, command: string])[] = [
  [/^v\/1\x01/, 'an OpenEXR image', 'oiiotool in.exr -d float -o out.tif'],
  [/^(\0\0\0\x0cjP {2}|\xffO\xffQ)/, 'a JPEG 2000 image', 'ffmpeg -i in.jp2 out.png'],
  [/^(\0\0\0\x0cJXL |\xff\n)/, 'a JPEG XL image', 'djxl in.jxl out.png'],
  [/^.{4}ftyp(?!.*avi[fs])(he[iv][cxms]|m[is]f1)/s, 'an HEIC image', 'heif-convert in.heic out.png'],
  [/^(.{4}ftypcrx |FUJIFILMCCD|II(R[OS]|U\0))/s, "a camera's raw file", 'dcraw -T FILE'],
  [/^Y\xa6j\x95/, 'a Sun raster image', TO_PNG('ras')],
  [/^8BPS/, 'a Photoshop document', "magick 'in.psd[0]' out.png"],
  [/^\0\0[\x01\x02]\0[^\0]\0/, 'a Windows icon or cursor', "magick 'in.ico[0]' out.png"],
  [/^qoif/, 'a QOI image', TO_PNG('qoi')],
  [/^DDS /, 'a DDS texture', TO_PNG('dds')],
  [/^(SDPX|XPDS)/, 'a DPX image', TO_PNG('dpx')],
  [/^SIMPLE {2}=/, 'a FITS image', 'magick in.fits out.tiff'],
  [/^.{128}DICM/s, 'a DICOM file', TO_PNG('dcm')],
  [/^%PDF/, 'a PDF document', 'pdftoppm -png in.pdf out'],
  [/TRUEVISION-XFILE\.\0$/, 'a TGA image', TO_PNG('tga')],
];
const VIDEO = /^(.{4}ftyp(?!.*avi[fs])|\x1aE\xdf\xa3|RIFF.{4}AVI )/s;
/* eslint-enable no-control-regex */

/** Why sharp could not decode a file, where its first or last bytes tell. Some builds of sharp read these formats. */
export function explainFailure(bytes: Buffer, error: unknown): unknown {
  const ends = bytes.toString('latin1', 0, 132) + bytes.toString('latin1', bytes.length - 18);
  const known = OTHER_IMAGES.find(([signature]) => signature.test(ends));
  if (known) return notRead(known[1], known[2]);
  if (VIDEO.test(ends)) return new Error('it is a video. Use readVideo');
  if (ends.startsWith('version https://git-lfs')) return new Error('it is a Git LFS pointer. Run: git lfs pull');
  if (/^\s*<(!doctype )?html/i.test(ends)) return new Error('it is an HTML page, not an image');
  if (!messageOf(error).includes('unsupported image format')) return error;
  const formats = 'PNG, JPEG, WebP, AVIF, TIFF, GIF, SVG, BMP, PBM, PGM, PPM, PAM, PFM or Radiance HDR';
  return new Error(`unsupported image format: it does not start as a file of ${formats} does`, { cause: error });
}
