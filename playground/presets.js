/** Each is the body of a function that sees `frame`, `slider` and all of fusecv, and returns an image. */
export const PRESETS = {
  Edges: `const soft = gaussianBlur(cvtColor(frame, 'rgba2gray'), 5);
const dx = convertScaleAbs(sobel(soft, 1, 0, { depth: 'i16' }));
const dy = convertScaleAbs(sobel(soft, 0, 1, { depth: 'i16' }));
const strength = addWeighted(dx, 0.5, dy, 0.5, 0);

// A slider is a GScalar, so moving it compiles nothing.
const level = slider('level', 30, 0, 120);
return threshold(strength, level, 255, 'binary');`,

  Canny: `const soft = gaussianBlur(cvtColor(frame, 'rgba2gray'), 5);
return canny(soft, slider('low', 30, 0, 255), slider('high', 90, 0, 255));`,

  Sharpen: `const colour = cvtColor(frame, 'rgba2rgb');
const amount = slider('amount', 2, 0, 8);
const soft = gaussianBlur(colour, 9);
return addWeighted(colour, add(amount, 1), soft, mul(amount, -1), 0);`,

  'False colour': `const grey = clahe(cvtColor(frame, 'rgba2gray'), { clipLimit: 3 });
return applyColorMap(mul(grey, slider('gain', 1, 0, 2)), 'inferno');`,

  'Motion trails': `// It needs a source that moves.
const grey = cvtColor(frame, 'rgba2gray');
const change = convertTo(absDiff(grey, delay(grey)), 'f32', { alpha: 3 });
const fade = slider('fade', 0.94, 0, 1);
const trail = feedback(change, (last) => max(change, mul(last, fade)));
return applyColorMap(convertTo(trail, 'u8'), 'hot');`,

  Corners: `const circles = defineHostOp({
  name: 'circles',
  args: [['points', arg.value]],
  returns: 'array',
  run: ({ points }) => points.map((center) => ({
    type: 'circle', center, radius: 7, thickness: 2,
    antialias: true, color: [0, 255, 200],
  })),
});
const grey = cvtColor(frame, 'rgba2gray');
return draw(frame, circles(goodFeaturesToTrack(grey, 150, 0.03, 16)));`,

  'Your own op': `const emboss = defineOp({
  name: 'emboss',
  args: [['src', arg.image], ['depth', arg.scalar]],
  define: ({ src, depth }) =>
    src.at(1, 1).sub(src.at(-1, -1)).mul(depth.value.to('i32')).add(128),
});
const soft = gaussianBlur(cvtColor(frame, 'rgba2gray'), 3);
return emboss(soft, slider('depth', 3, -10, 10, 1));`,
};
