import { Mat } from '../../../src/index.js';

/** The definition in OpenCV's manual, pixel by pixel, in doubles. OpenCV.js has no tilted integral. */
export function tiltedSums({ width, height, channels, data, stride }: Mat): Mat {
  const sums = new Mat({ width: width + 1, height: height + 1, depth: 'f64', channels });
  sums.data.forEach((_, index) => {
    const corner = Math.floor(index / channels);
    const [X, Y] = [corner % sums.width, Math.floor(corner / sums.width)];
    for (let y = 0; y < Y; y++)
      for (let x = 0; x < width; x++)
        if (Math.abs(x - X + 1) <= Y - y - 1) sums.data[index] += data[y * stride + x * channels + (index % channels)];
  });
  return sums;
}
