import { addWeighted, convertScaleAbs, cvtColor, gaussianBlur, sobel, threshold } from '../../src/index.js';

export function edges(frame: any) {
  const soft = gaussianBlur(cvtColor(frame, 'rgba2gray'), 5);
  const slope = (dx: number, dy: number) => convertScaleAbs(sobel(soft, dx, dy, { depth: 'i16' }));
  return threshold(addWeighted(slope(1, 0), 0.5, slope(0, 1), 0.5, 0), 40, 255, 'binary');
}
