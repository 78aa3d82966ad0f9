import { DEPTHS } from '../../../core/depth.js';
import { descOf, type MatDesc, type Size } from '../../../core/desc.js';
import { copyPixels, Mat, type MatData } from '../../../core/mat.js';
import { texelsOf } from '../codegen/packing.js';

/** Moves images of one desc between Mats and the layout of their texture, through memory that it keeps. */
export class TexelBuffer {
  readonly #desc: MatDesc;
  readonly #stride: number;
  #texels: MatData | undefined;
  #words: Int32Array | undefined;
  #threeChannels: Mat | undefined;

  constructor(desc: MatDesc) {
    this.#desc = descOf(desc);
    this.#stride = 4 * texelsOf(desc).width;
  }

  /** The texels to upload: the Mat's own data if it already has the layout. */
  pack(mat: Mat): ArrayBufferView {
    const { width, channels } = mat;
    if (mat.stride === this.#stride && width * channels === this.#stride) return asUploaded(mat.data);
    const texels = this.#ownTexels();
    if (channels === 3) respace(mat, 3, { data: texels, stride: this.#stride }, 4, mat);
    else copyPixels(mat, new Mat({ ...this.#desc, stride: this.#stride }, texels));
    return asUploaded(texels);
  }

  /** The image, from `fill`, which writes what `readPixels` gave. The Mat is reused. */
  unpack(fill: (target: ArrayBufferView) => void): Mat {
    const texels = this.#ownTexels();
    if (this.readBytes === texels.byteLength) {
      fill(texels);
    } else {
      fill((this.#words ??= new Int32Array(texels.length)));
      texels.set(this.#words);
    }
    if (this.#desc.channels !== 3) return new Mat({ ...this.#desc, stride: this.#stride }, texels);
    this.#threeChannels ??= new Mat(this.#desc);
    respace({ data: texels, stride: this.#stride }, 4, this.#threeChannels, 3, this.#desc);
    return this.#threeChannels;
  }

  get readBytes(): number {
    return this.#stride * this.#desc.height * (this.#desc.depth === 'u8' ? 1 : 4);
  }

  #ownTexels(): MatData {
    return (this.#texels ??= new DEPTHS[this.#desc.depth].array(this.#stride * this.#desc.height));
  }
}

function asUploaded(data: MatData): ArrayBufferView {
  return data instanceof Float32Array ? new Int32Array(data.buffer, data.byteOffset, data.length) : data;
}

interface Rows {
  readonly data: MatData;
  readonly stride: number;
}

/** Copies three channels between pixels that are `fromStep` and `toStep` elements apart. */
function respace(from: Rows, fromStep: number, to: Rows, toStep: number, { width, height }: Size): void {
  const [source, target] = [from.data, to.data];
  for (let y = 0; y < height; y++) {
    for (let x = 0, read = y * from.stride, write = y * to.stride; x < width; x++, read += fromStep, write += toStep) {
      target[write] = source[read];
      target[write + 1] = source[read + 1];
      target[write + 2] = source[read + 2];
    }
  }
}
