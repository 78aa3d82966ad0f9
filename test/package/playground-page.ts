import type { Page } from 'playwright';
import { expect } from 'vitest';

/** Painting a page on a software GPU costs more than all that the page does. WebGL and WebGPU still work. */
export const PAINT_ON_CPU = [
  '--disable-gpu-compositing',
  '--disable-gpu-rasterization',
  '--disable-accelerated-2d-canvas',
];

export const eventually = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 60_000 });

/** A program of one line for each of `lines`, after two that import fusecv as `cv` and make `frame`. */
export const programOf = (...lines: string[]) =>
  ["import * as cv from 'fusecv';", "const frame = new cv.GMat('u8', 3);", ...lines].join('\n');

/** A program whose output `value` is that of an expression. */
export const telling = (expression: string, ...before: string[]) =>
  programOf(
    ...before,
    `export default new cv.GComputation({ frame }, { value: cv.mean(frame).map(() => ${expression}) });`,
  );

/** What a visitor sees and does in the playground. */
export function visitorOf(page: Page) {
  const fact = async (name: string) => (await page.locator(`dt:text-is("${name}") + dd`).allTextContents())[0];
  const editor = page.getByLabel('Code of the pipeline');
  return {
    fact,
    editor,
    text: (id: string) => page.locator(`#${id}`).textContent(),
    code: async () => (await page.locator('.cm-line').allTextContents()).join('\n'),
    click: (name: string) => page.getByRole('button', { name, exact: true }).first().click(),

    async write(code: string) {
      await editor.press('ControlOrMeta+a');
      await page.keyboard.insertText(code);
    },

    /** The number of levels in the output, and their mean. */
    levels: () =>
      page.evaluate<number[]>(`{
        const { width, height } = document.getElementById('output');
        const reds = document.getElementById('output').getContext('2d').getImageData(0, 0, width, height).data.filter((_, at) => at % 4 === 0);
        [new Set(reds).size, reds.reduce((sum, red) => sum + red, 0) / reds.length];
      }`),

    async recompiling(change: () => Promise<unknown>) {
      const before = Number((await fact('Compilations')) ?? 0);
      await change();
      await eventually(async () => Number(await fact('Compilations'))).toBeGreaterThan(before);
    },

    drop: (name: string, type: string, bytes: Uint8Array) =>
      page.evaluate(`{
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array([${bytes.join()}])], '${name}', { type: '${type}' }));
        document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
      }`),
  };
}
