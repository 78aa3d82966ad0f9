import { GComputation, GMat, GScalar } from 'fusecv';
import { applyColorMap, clahe, cvtColor, mul } from 'fusecv';

const frame = new GMat('u8');
const gain = new GScalar();
const grey = clahe(cvtColor(frame, 'gray'), { clipLimit: 3 });
const picture = applyColorMap(mul(grey, gain), 'inferno');

export const sliders = { gain: { value: 1, min: 0, max: 2 } };
export default new GComputation({ frame, gain }, { picture });
