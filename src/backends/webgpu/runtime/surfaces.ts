// Images in buffers and textures, a caller's among them, and copies between those and buffers in the backend's layout.
import { roundUp } from '../../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { rowBytesOf } from '../codegen/layout.js';
import type { Commands } from './commands.js';
import { ALIGNMENT, BUFFER, TEXTURE } from './flags.js';
import type { Gpu, Verdict } from './gpu.js';
import { repack, type Rows } from './repack.js';

export type Direction = 'from' | 'to';

export type Place = Rows | { readonly texture: GPUTexture };

/** The pixels of a device image. */
export class Surface {
  #verdict: Verdict = Promise.resolve(undefined);

  constructor(
    readonly gpu: Gpu,
    readonly place: Place,
  ) {}

  /** Of the work that last filled it. What reads it fails with that. */
  get verdict(): Verdict {
    return this.#verdict;
  }

  /** A caller's own buffer or texture keeps none, since the caller may fill it again unseen. */
  filledBy(verdict: Verdict): void {
    if ('buffer' in this.place && this.place.ownsPadding) this.#verdict = verdict;
  }
}

/** A buffer in the backend's layout, whose padding is nobody's. */
export const ownRows = (buffer: GPUBuffer, desc: MatDesc): Rows => ({
  buffer,
  offset: 0,
  pitch: rowBytesOf(desc),
  ownsPadding: true,
});

/** Whether a plain copy does, which touches no byte of the caller's outside the image. */
function isAlike({ offset, pitch, ownsPadding }: Rows, desc: MatDesc): boolean {
  return offset % 4 === 0 && pitch === rowBytesOf(desc) && (ownsPadding || pitch === desc.width * pixelBytes(desc));
}

/** The usage that a copy from or to a place needs, if the place lacks it. */
function missingUsage(place: Place, desc: MatDesc, direction: Direction): string | undefined {
  const name = direction === 'from' ? 'COPY_SRC' : 'COPY_DST';
  if ('texture' in place)
    return place.texture.usage & (direction === 'from' ? TEXTURE.copySrc : TEXTURE.copyDst) ? undefined : name;
  if (place.buffer.usage & BUFFER.storage || isPlainCopy(place, desc, direction)) return undefined;
  return isAlike(place, desc) ? `STORAGE or ${name}` : 'STORAGE';
}

function isPlainCopy(rows: Rows, desc: MatDesc, direction: Direction): boolean {
  return isAlike(rows, desc) && (rows.buffer.usage & (direction === 'from' ? BUFFER.copySrc : BUFFER.copyDst)) !== 0;
}

/** Copies from or to a place. `own` is in the backend's layout. */
export function copyWith(commands: Commands, own: GPUBuffer, desc: MatDesc, direction: Direction, place: Place): void {
  const missing = missingUsage(place, desc, direction);
  if (missing)
    throw new FuseError(
      'invalid_argument',
      `the ${'texture' in place ? 'texture' : 'buffer'} of a WebGpuMat needs the usage ${missing} to be ${direction === 'from' ? 'read' : 'written'}`,
    );
  if ('texture' in place) {
    copyWithTexture(commands, own, desc, direction, place.texture);
    return;
  }
  const [from, to] = direction === 'from' ? [place, ownRows(own, desc)] : [ownRows(own, desc), place];
  if (!isPlainCopy(place, desc, direction)) repack(commands, from, to, desc);
  else
    commands.encode([own, place.buffer], (encoder) =>
      encoder.copyBufferToBuffer(from.buffer, from.offset, to.buffer, to.offset, to.pitch * desc.height),
    );
}

/** Copies keep every bit, in every format. They need aligned rows, so other widths pass through a second buffer. */
function copyWithTexture(
  commands: Commands,
  own: GPUBuffer,
  desc: MatDesc,
  direction: Direction,
  texture: GPUTexture,
): void {
  const { width, height } = desc;
  const [rows, pitch] = [ownRows(own, desc), roundUp(rowBytesOf(desc), ALIGNMENT)];
  const swapsRedAndBlue = texture.format.startsWith('bgra');
  const isDirect = pitch === rows.pitch && !swapsRedAndBlue;
  const aligned = isDirect ? rows : { ...rows, buffer: commands.temporary(pitch * height), pitch };
  const layout = { buffer: aligned.buffer, bytesPerRow: pitch };
  if (direction === 'to' && !isDirect) repack(commands, rows, aligned, desc, swapsRedAndBlue);
  commands.encode([texture, aligned.buffer], (encoder) =>
    direction === 'to'
      ? encoder.copyBufferToTexture(layout, { texture }, { width, height })
      : encoder.copyTextureToBuffer({ texture }, layout, { width, height }),
  );
  if (direction === 'from' && !isDirect) repack(commands, aligned, rows, desc, swapsRedAndBlue);
}
