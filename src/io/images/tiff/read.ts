// sharp decodes the ordinary kinds of TIFF. It changes or refuses the samples of the others, which are read here.
import { FuseError } from '../../../core/errors.js';
import { claimedDesc, notRead, type Decoded } from '../decoded.js';
import { upright } from '../orientation.js';
import { applyProfile, decodeWithSharp } from '../profile.js';
import { Directory, imageBehindPreview } from './directory.js';
import { layoutOf, TO_PLAIN_TIFF, type Layout } from './layout.js';
import { decodeLogLuv } from './logluv.js';
import { checkCmyk, decodeCmyk, decodeLab, decodePalette, decodeStored, isPremultiplied } from './photometric.js';
import { BYTE_COMPRESSIONS, COMPRESSION, PHOTOMETRIC, RARE_COMPRESSIONS } from './tags.js';
import { decodeYCbCr } from './ycbcr.js';

/** Decodes the first image of a file that is not a preview. */
export async function decodeTiff(bytes: Buffer): Promise<Decoded> {
  const first = new Directory(bytes);
  const directory = imageBehindPreview(first) ?? first;
  const layout = layoutOf(directory);
  const { photometric, compression, samples } = layout;
  if (photometric === PHOTOMETRIC.cfa || photometric === PHOTOMETRIC.linearRaw) {
    throw notRead("a camera's raw file (a TIFF with a colour filter array or linear raw samples)", 'dcraw -T FILE');
  }
  claimedDesc(layout, 'u8', photometric === PHOTOMETRIC.separated && samples === 5 ? 4 : samples);
  try {
    if (isForSharp(directory, layout)) {
      // To libvips, a tile that libtiff cannot decode is only worth a warning.
      const failOn = layout.isTiled && compression !== COMPRESSION.jpeg ? 'warning' : 'error';
      // The image's own size is checked already. libvips would refuse a strip above 50 MB.
      return {
        mat: await decodeWithSharp(directory === first ? bytes : directory.asFirst(), { unlimited: true, failOn }),
      };
    }
    const { mat, white } = await decodeByPhotometric(directory, layout);
    return { mat: upright(mat, directory.integer('Orientation')), white };
  } catch (error) {
    const rare = RARE_COMPRESSIONS.find(([codes]) => codes.includes(compression));
    if (!rare || error instanceof FuseError) throw error;
    throw notRead(`a TIFF with ${rare[1]} compression`, `${rare[2]} in.tif out.tif`);
  }
}

function isForSharp(directory: Directory, layout: Layout): boolean {
  const { photometric, compression, samples, bits, format, isPlanar } = layout;
  if (photometric === PHOTOMETRIC.logL || photometric === PHOTOMETRIC.logLuv) return false;
  const isGrey = photometric === PHOTOMETRIC.minIsBlack || photometric === PHOTOMETRIC.minIsWhite;
  if (BYTE_COMPRESSIONS.includes(compression)) {
    // Without compression there is nothing for it to do, and it would take longer.
    if (compression === COMPRESSION.none || !directory.has('PhotometricInterpretation')) return false;
    const isPlain = isGrey ? samples === 1 : photometric === PHOTOMETRIC.rgb && samples >= 3;
    const isWhole = format === 'unsigned' && (bits === 8 || bits === 16);
    // libvips refuses the gaps of a sparse file, and tiles of many kinds.
    const hasAllStrips = !layout.isTiled && !directory.numbers('StripOffsets').includes(0);
    return isPlain && isWhole && !isPlanar && hasAllStrips && !isPremultiplied(directory);
  }
  // The other compressions know what the pixels are, so libtiff has to see the file as it is.
  if (photometric === PHOTOMETRIC.separated) checkCmyk(directory, layout);
  const isKnown = photometric <= PHOTOMETRIC.yCbCr && photometric !== PHOTOMETRIC.mask;
  if (isKnown && !(isGrey && samples > 2) && format === 'unsigned' && (bits <= 8 || bits === 16)) return true;
  const name = compression === COMPRESSION.jpeg ? 'JPEG compression' : `compression ${compression}`;
  throw notRead(
    `a TIFF of ${samples} ${bits}-bit ${format} channels, photometric interpretation ${photometric} and ${name}`,
    TO_PLAIN_TIFF,
  );
}

async function decodeByPhotometric(directory: Directory, layout: Layout): Promise<Decoded> {
  switch (layout.photometric) {
    case PHOTOMETRIC.minIsWhite:
    case PHOTOMETRIC.minIsBlack:
    case PHOTOMETRIC.rgb:
    case PHOTOMETRIC.mask:
      return decodeStored(directory, layout);
    case PHOTOMETRIC.palette:
      // Some programs say so of a grey image, and leave the palette out.
      return directory.has('ColorMap')
        ? { mat: await decodePalette(directory, layout) }
        : decodeStored(directory, layout);
    case PHOTOMETRIC.separated:
      return { mat: await decodeCmyk(directory, layout) };
    case PHOTOMETRIC.yCbCr:
      if (layout.samples === 1) return decodeStored(directory, layout);
      return { mat: await applyProfile(await decodeYCbCr(directory, layout), directory.blob('ICCProfile')) };
    case PHOTOMETRIC.cieLab:
    case PHOTOMETRIC.iccLab:
      return { mat: await decodeLab(directory, layout) };
    case PHOTOMETRIC.logL:
    case PHOTOMETRIC.logLuv:
      return { mat: await decodeLogLuv(directory, layout) };
    case PHOTOMETRIC.ituLab:
      throw notRead('a TIFF in the Lab of colour fax (ITULab)', 'magick in.tif -colorspace sRGB out.tif');
    default:
      throw notRead(`a TIFF of photometric interpretation ${layout.photometric}`, TO_PLAIN_TIFF);
  }
}
