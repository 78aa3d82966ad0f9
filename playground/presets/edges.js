import { GComputation, GMat, GScalar } from 'fusecv';
import { addWeighted, convertScaleAbs, cvtColor } from 'fusecv';
import { gaussianBlur, sobel, threshold } from 'fusecv';

const frame = new GMat('u8');
const soft = gaussianBlur(cvtColor(frame, 'gray'), 5);
const dx = convertScaleAbs(sobel(soft, 1, 0, { depth: 'i16' }));
const dy = convertScaleAbs(sobel(soft, 0, 1, { depth: 'i16' }));
const strength = addWeighted(dx, 0.5, dy, 0.5, 0);

// Each GScalar input gets a slider. Moving this one compiles nothing.
const level = new GScalar();
const edges = threshold(strength, level, 255, 'binary');

export const sliders = { level: { value: 30, min: 0, max: 120 } };
export default new GComputation({ frame, level }, { edges });
