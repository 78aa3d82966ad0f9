// Finds a flat object in a scene, and draws the matches: node examples/find-object.js OBJECT SCENE OUT [sift|orb]
// It prints where the object's corners lie in the scene, as JSON.
import { cvtColor, draw, drawMatches, evaluate, FuseError, matchDescriptors, orb, sift } from 'fusecv';
import { findHomography } from 'fusecv/linalg';
import { readImage, writeImage } from 'fusecv/node';
import { fromUser, runCommand } from './command.js';

const DETECTORS = new Map(Object.entries({ sift, orb }));

/** A homography fits any four matches, and a few more by chance. */
const LEAST_INLIERS = 10;

/** The corners of an image after a homography, clockwise from the top left. */
function cornersOf({ width, height }, homography) {
  return [
    [0, 0],
    [width - 1, 0],
    [width - 1, height - 1],
    [0, height - 1],
  ].map(([u, v]) => {
    const [x, y, w] = [0, 1, 2].map(
      (row) => homography.at(row, 0) * u + homography.at(row, 1) * v + homography.at(row, 2),
    );
    return { x: x / w, y: y / w };
  });
}

/** No camera mirrors or folds what it sees. */
const turnsClockwise = (corners) =>
  corners.every((c, at) => {
    const [a, b] = [corners.at(at - 2), corners.at(at - 1)];
    return (b.x - a.x) * (c.y - b.y) > (b.y - a.y) * (c.x - b.x);
  });

await runCommand(async (signal, objectPath, scenePath, output, name = 'sift') => {
  const detect = DETECTORS.get(name);
  if (!output || !detect)
    throw new FuseError('invalid_argument', 'usage: node examples/find-object.js OBJECT SCENE OUT [sift|orb]');
  const [object, scene] = await Promise.all(
    [objectPath, scenePath].map((path) => readImage(fromUser(path), { channels: 3, depth: 'u8' })),
  );

  const featuresOf = (image) => evaluate(detect(cvtColor(image, 'gray'), { nFeatures: 5000 }), { signal });
  const [from, to] = [await featuresOf(object), await featuresOf(scene)];
  const matches = await evaluate(matchDescriptors(from.descriptors, to.descriptors, { ratio: 0.8, crossCheck: true }), {
    signal,
  });

  const fit = findHomography(
    matches.map(({ queryIdx }) => from.keypoints[queryIdx]),
    matches.map(({ trainIdx }) => to.keypoints[trainIdx]),
    { method: 'ransac' },
  );
  const inliers = matches.filter((_, index) => fit?.inliers[index]);
  const corners = inliers.length >= LEAST_INLIERS && cornersOf(object, fit.homography);
  if (!corners || !turnsClockwise(corners))
    throw new FuseError(
      'invalid_data',
      `The object was not found: no view of it fits ${LEAST_INLIERS} of the ${matches.length} matches.`,
    );

  const thickness = Math.max(1, Math.round(scene.width / 800));
  const outline = {
    type: 'polyline',
    points: corners,
    closed: true,
    color: [0, 255, 0],
    thickness: 3 * thickness,
    antialias: true,
  };
  // The strongest few say enough, and all would hide the pictures.
  const picture = drawMatches(object, from.keypoints, draw(scene, [outline]), to.keypoints, inliers.slice(0, 40), {
    singlePoints: false,
    thickness,
  });
  await writeImage(fromUser(output), await evaluate(picture, { signal }));
  console.log(JSON.stringify({ matches: matches.length, inliers: inliers.length, corners }));
});
