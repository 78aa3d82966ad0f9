// three.js renders a scene, fusecv outlines it, and three.js shows the result, all on one context.
// Run it with: npx vite examples/three
import {
  convertScaleAbs,
  cvtColor,
  dilate,
  fill,
  GComputation,
  GMat,
  GpuMat,
  laplacian,
  select,
  threshold,
} from 'fusecv';
import * as THREE from 'three';

const canvas = document.querySelector('canvas');
const renderer = new THREE.WebGLRenderer({ canvas, preserveDrawingBuffer: true });
const gl = renderer.getContext();
const desc = { width: canvas.width, height: canvas.height, depth: 'u8', channels: 4 };

const frame = new GMat('u8', 4);
const curvature = convertScaleAbs(laplacian(cvtColor(frame, 'rgba2gray'), { depth: 'i16' }));
const outline = dilate(threshold(curvature, 40, 255, 'binary'), 3);
const picture = select(fill(frame, [255, 255, 0, 255]), frame, outline);
const compiled = await new GComputation({ frame }, { picture }).compile({ frame: desc }, { gl });

/** A render target, and the same texture as fusecv sees it. */
function shared() {
  const target = new THREE.WebGLRenderTarget(desc.width, desc.height);
  renderer.initRenderTarget(target);
  const texture = renderer.properties.get(target.texture).__webglTexture;
  return { target, image: GpuMat.fromTexture(gl, texture, desc, { flipY: true }) };
}
const [rendered, outlined] = [shared(), shared()];

const knot = new THREE.Mesh(new THREE.TorusKnotGeometry(0.5, 0.16, 96, 16), new THREE.MeshNormalMaterial());
const screen = new THREE.Mesh(
  new THREE.PlaneGeometry(2, 2),
  new THREE.MeshBasicMaterial({ map: outlined.target.texture }),
);
const camera = new THREE.OrthographicCamera(-1, 1, 1, -1, -2, 2);

for (let count = 1; ; count++) {
  knot.rotation.y = (await new Promise(requestAnimationFrame)) / 2000;
  renderer.setRenderTarget(rendered.target);
  renderer.render(knot, camera);
  // The state of the context is left as it was, so three.js needs no resetState().
  await compiled.run({ frame: rendered.image }, { into: { picture: outlined.image } });
  renderer.setRenderTarget(null);
  renderer.render(screen, camera);
  document.querySelector('p').textContent = `${count} frames`;
}
