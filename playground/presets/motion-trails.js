// Choose a source that moves.
import { GComputation, GMat, GScalar } from 'fusecv';
import { absDiff, applyColorMap, convertTo, cvtColor } from 'fusecv';
import { delay, feedback, max, mul } from 'fusecv';

const frame = new GMat('u8');
const fade = new GScalar();
const grey = cvtColor(frame, 'gray');
const change = convertTo(absDiff(grey, delay(grey)), 'f32', { alpha: 3 });
const trail = feedback(change, (last) => max(change, mul(last, fade)));
const picture = applyColorMap(convertTo(trail, 'u8'), 'hot');

export const sliders = { fade: { value: 0.94, min: 0, max: 1 } };
export default new GComputation({ frame, fade }, { picture });
