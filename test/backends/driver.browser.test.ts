import { expect, test } from 'vitest';
import { newContext } from '../support/gl.js';

const DRIVER = (import.meta as any).env.VITE_DRIVER;

// A browser quietly takes another driver when the one that it was asked for does not start.
test('WebGL runs on the driver that the tests are meant for', () => {
  const gl = newContext();
  const renderer = gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info')!.UNMASKED_RENDERER_WEBGL);
  expect(renderer).toMatch(DRIVER ? /llvmpipe/ : /SwiftShader/);
  expect(navigator.userAgent).toMatch(DRIVER === 'firefox' ? /Firefox/ : /Chrome/);
});
