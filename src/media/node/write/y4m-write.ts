import { open } from 'node:fs/promises';
import { YuvFrame } from '../../../core/frame.js';
import { ratioOf } from '../../rate.js';
import type { Encoder, Packed } from './packed.js';
import { Converter } from '../read/y4m-convert.js';
import { Y4M_MAGIC } from '../read/y4m-header.js';

/** Y4M has no timestamps, and no tag for the matrix but this package's own. */
export async function y4mEncoder(path: string, { image: first }: Packed, fps: number): Promise<Encoder> {
  const colour =
    first instanceof YuvFrame
      ? [
          `C${{ nv12: '420jpeg', i420: '420jpeg', i422: '422', i444: '444' }[first.format]}`,
          `XCOLORRANGE=${first.range.toUpperCase()}`,
          ...(first.matrix === 'bt709' ? ['XCOLORMATRIX=BT709'] : []),
        ]
      : first.channels === 1
        ? ['Cmono', 'XCOLORRANGE=FULL']
        : ['C444', 'XCOLORRANGE=LIMITED'];
  let head =
    [Y4M_MAGIC, `W${first.width}`, `H${first.height}`, `F${ratioOf(fps).join(':')}`, 'Ip', 'A1:1', ...colour].join(
      ' ',
    ) + '\n';
  const file = await open(path, 'w');
  const converter = new Converter();
  const spares: SharedArrayBuffer[] = [];
  const close = async (): Promise<void> => {
    converter.dispose();
    await file.close();
  };
  return {
    spares,
    async add({ image, buffer }) {
      // Unlike `write`, this goes on after a short write, and so meets the error of a full disk.
      await file.writeFile(`${head}FRAME\n`);
      await file.writeFile(await converter.encoded(image));
      head = '';
      spares.push(buffer);
    },
    finish: close,
    cancel: close,
  };
}
