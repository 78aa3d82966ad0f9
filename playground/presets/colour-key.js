import { GComputation, GMat, GScalar } from 'fusecv';
import { absDiff, bitwiseAnd, cmpGT, cmpLT, countNonZero } from 'fusecv';
import { cvtColor, select, split } from 'fusecv';

const frame = new GMat('u8', 3);
const hue = new GScalar();
const [hues, saturations] = split(cvtColor(frame, 'rgb2hsv'));
const chosen = bitwiseAnd(cmpLT(absDiff(hues, hue), 10), cmpGT(saturations, 110));
const grey = cvtColor(cvtColor(frame, 'gray'), 'rgb');
const picture = select(frame, grey, chosen);

// With several outputs, a list above the picture chooses the image.
const pixels = countNonZero(chosen);

export const sliders = { hue: { value: 105, min: 0, max: 179 } };
export default new GComputation({ frame, hue }, { picture, chosen, pixels });
