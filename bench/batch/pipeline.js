// For `fusecv run`: shrinks to 70% by averaging, and sharpens with the kernel of sharp's `sharpen()`.
import { filter2D, GComputation, GMat, resize } from 'fusecv';

const KERNEL = [
  [-1, -1, -1],
  [-1, 32, -1],
  [-1, -1, -1],
].map((row) => row.map((weight) => weight / 24));

const photo = new GMat();
const small = resize(photo, { fx: 0.7, fy: 0.7 }, { interpolation: 'area' });
export default new GComputation({ photo }, { out: filter2D(small, KERNEL) });
