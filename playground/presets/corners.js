import { cvtColor, draw, GComputation, GMat, goodFeaturesToTrack } from 'fusecv';

const frame = new GMat('u8', 3);
const corners = goodFeaturesToTrack(cvtColor(frame, 'gray'), 150, 0.03, 16);
const picture = draw(
  frame,
  corners.map((center) => ({
    type: 'circle',
    center,
    radius: 7,
    thickness: 2,
    antialias: true,
    color: [255, 0, 160],
  })),
);

export default new GComputation({ frame }, { picture, corners });
