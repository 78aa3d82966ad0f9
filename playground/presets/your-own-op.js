import { GComputation, GMat, GScalar } from 'fusecv';
import { arg, cvtColor, defineOp, gaussianBlur } from 'fusecv';

const emboss = defineOp({
  name: 'emboss',
  args: [
    ['src', arg.image],
    ['depth', arg.scalar],
  ],
  define: ({ src, depth }) =>
    src.at(1, 1).sub(src.at(-1, -1)).mul(depth.value.to('i32')).add(128),
});

const frame = new GMat('u8');
const depth = new GScalar();
const relief = emboss(gaussianBlur(cvtColor(frame, 'gray'), 3), depth);

export const sliders = { depth: { value: 3, min: -10, max: 10, step: 1 } };
export default new GComputation({ frame, depth }, { relief });
