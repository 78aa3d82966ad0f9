// A depth map from a rectified stereo pair, with near things red: node examples/depth.js LEFT RIGHT OUT [DISPARITIES]
import { disparityBilateralFilter, drawColorDisp, evaluate, FuseError, stereoConstantSpaceBP } from 'fusecv';
import { writeImage } from 'fusecv/node';
import { fromUser, readGrey, runCommand } from './command.js';

await runCommand(async (_, leftPath, rightPath, output, count = '64') => {
  if (!output) throw new FuseError('invalid_argument', 'usage: node examples/depth.js LEFT RIGHT OUT [DISPARITIES]');
  const [left, right] = await Promise.all([leftPath, rightPath].map(readGrey));
  const options = { numDisparities: Number(count) };
  const disparity = disparityBilateralFilter(stereoConstantSpaceBP(left, right, options), left, options);
  await writeImage(fromUser(output), await evaluate(drawColorDisp(disparity, options.numDisparities)));
});
