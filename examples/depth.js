// A depth map from a rectified stereo pair, with near things red: node examples/depth.js LEFT RIGHT OUT [DISPARITIES]
import { disparityBilateralFilter, drawColorDisp, FuseError, GComputation, GMat, stereoConstantSpaceBP } from 'fusecv';
import { readImage, writeImage } from 'fusecv/node';
import { fromUser, greyOf, runCommand } from './command.js';

await runCommand(async (_, leftPath, rightPath, output, count = '64') => {
  if (!output) throw new FuseError('invalid_argument', 'usage: node examples/depth.js LEFT RIGHT OUT [DISPARITIES]');
  const images = await Promise.all([leftPath, rightPath].map((path) => readImage(fromUser(path))));
  const [left, right] = images.map(({ depth, channels }) => new GMat(depth, channels));
  const options = { numDisparities: Number(count) };
  const disparity = disparityBilateralFilter(
    stereoConstantSpaceBP(greyOf(left), greyOf(right), options),
    greyOf(left),
    options,
  );
  const pipeline = new GComputation({ left, right }, { picture: drawColorDisp(disparity, options.numDisparities) });
  const { picture } = await pipeline.apply({ left: images[0], right: images[1] });
  await writeImage(fromUser(output), picture);
});
