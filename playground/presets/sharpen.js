import { GComputation, GMat, GScalar } from 'fusecv';
import { add, addWeighted, gaussianBlur, mul } from 'fusecv';

const frame = new GMat('u8', 3);
const amount = new GScalar();
const soft = gaussianBlur(frame, 9);
const sharp = addWeighted(frame, add(amount, 1), soft, mul(amount, -1), 0);

export const sliders = { amount: { value: 2, min: 0, max: 8 } };
export default new GComputation({ frame, amount }, { sharp });
