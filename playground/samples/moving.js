// The samples that move. Each gives a function that draws the picture of the moment.
import { newCanvas } from './canvas.js';
import { drawStillLife } from './still-life.js';

/** In pixels, each way. */
const SHAKE = 12;

export function movingShapes() {
  const context = newCanvas(960, 540);
  return () => {
    const time = performance.now() / 1000;
    context.fillStyle = '#1f2a44';
    context.fillRect(0, 0, 960, 540);
    for (let index = 0; index < 9; index++) {
      const [x, y] = [Math.sin(time * 0.5 + index * 2.4), Math.cos(time * (0.3 + index / 20) + index)];
      context.setTransform(new DOMMatrix().translate(480 + 380 * x, 270 + 190 * y).rotate(25 * time * (index - 4)));
      context.fillStyle = `hsl(${index * 40} 80% 65%)`;
      context.beginPath();
      context.roundRect(-50, -50, 100, 100, (index % 3) * 25);
      context.fill();
    }
    context.resetTransform();
    return context.canvas;
  };
}

export function shakyVideo() {
  const scene = drawStillLife();
  const context = newCanvas(scene.width - 2 * SHAKE, scene.height - 2 * SHAKE);
  return () => {
    const time = performance.now() / 1000;
    context.drawImage(scene, SHAKE * (Math.sin(11 * time) - 1), SHAKE * (Math.sin(17 * time) - 1));
    return context.canvas;
  };
}
