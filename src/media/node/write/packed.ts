// Frames on their way into a file.
import { descOf, pixelBytes, showDesc, showFormat } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { checkFrame, cloneFrame, frameBytes, showFrame, YuvFrame } from '../../../core/frame.js';
import { checkMat, copyPixels, Mat } from '../../../core/mat.js';

/** A copy without gaps, in a buffer of its own. */
export interface Packed {
  readonly image: Mat | YuvFrame;
  readonly buffer: SharedArrayBuffer;
  readonly timestamp: number;
}

export interface Encoder {
  /** The buffers of frames that it is done with. */
  readonly spares: SharedArrayBuffer[];
  add(frame: Packed): Promise<void>;
  finish(): Promise<void>;
  /** It may come at any time, and more than once. */
  cancel(): Promise<unknown>;
}

const shapeOf = (image: Mat | YuvFrame): string => (image instanceof YuvFrame ? showFrame(image) : showDesc(image));

/** Packs the frames of one file, which must all be alike. */
export class Packer {
  #first: { readonly shape: string; readonly width: number; readonly height: number } | undefined;
  #count = 0;

  pack(picture: object, timestamp: number, spare: SharedArrayBuffer | undefined): Packed {
    const subject = `writeVideo: frame ${this.#count++}`;
    const source = 'format' in picture ? checkFrame(subject, picture) : checkMat(subject, picture);
    if (!(source instanceof YuvFrame) && (source.depth !== 'u8' || source.channels === 2))
      throw mismatch('type_mismatch', subject, 'u8x1, u8x3 or u8x4 (see convertTo)', showFormat(source));
    const { width, height } = source;
    const first = (this.#first ??= { shape: shapeOf(source), width, height });
    if (shapeOf(source) !== first.shape) {
      const code = width === first.width && height === first.height ? 'type_mismatch' : 'size_mismatch';
      throw mismatch(code, subject, `${first.shape} like the first`, shapeOf(source));
    }
    const buffer =
      spare ??
      new SharedArrayBuffer(source instanceof YuvFrame ? frameBytes(source) : width * height * pixelBytes(source));
    if (source instanceof YuvFrame) return { image: cloneFrame(source, new Uint8Array(buffer)), buffer, timestamp };
    const image = new Mat(descOf(source), new Uint8Array(buffer));
    copyPixels(source, image);
    return { image, buffer, timestamp };
  }
}
