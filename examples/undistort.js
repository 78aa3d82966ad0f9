// Undoes a lens's distortion, by a calibration that OpenCV has saved: node examples/undistort.js CALIBRATION IN OUT
import { evaluate, FuseError, undistort } from 'fusecv';
import { readImage, writeImage } from 'fusecv/node';
import { readStorage } from 'fusecv/storage';
import { fromUser, runCommand } from './command.js';

await runCommand(async (_, path, input, output) => {
  if (!output) throw new FuseError('invalid_argument', 'usage: node examples/undistort.js CALIBRATION IN OUT');
  const [calibration, image] = [await readStorage(fromUser(path)), await readImage(fromUser(input))];
  /** OpenCV's samples differ in their names. */
  const member = (...names) => {
    const name = names.find((each) => Object.hasOwn(calibration, each));
    if (name) return calibration[name];
    throw new FuseError('invalid_data', `${path} has none of ${names.join(', ')}`);
  };
  const { image_width: width = image.width, image_height: height = image.height } = calibration;
  if (width !== image.width || height !== image.height)
    throw new FuseError(
      'size_mismatch',
      `the calibration is for ${width}x${height}, but the image is ${image.width}x${image.height}`,
    );

  const straight = undistort(
    image,
    member('camera_matrix', 'cameraMatrix', 'M1'),
    member('distortion_coefficients', 'distCoeffs', 'D1'),
  );
  await writeImage(fromUser(output), await evaluate(straight));
});
