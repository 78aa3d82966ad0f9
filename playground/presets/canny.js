import { canny, cvtColor, gaussianBlur, GComputation, GMat, GScalar } from 'fusecv';

const frame = new GMat('u8');
const [low, high] = [new GScalar(), new GScalar()];
const edges = canny(gaussianBlur(cvtColor(frame, 'gray'), 5), low, high);

export const sliders = { low: { value: 30 }, high: { value: 90 } };
export default new GComputation({ frame, low, high }, { edges });
