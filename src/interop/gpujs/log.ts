// Adds the offending line to the errors of gpu.js.
import { messageOf } from '../../core/errors.js';

const lineOf = (text: string, line: number): string => `\n    ${(text.split('\n').at(line - 1) ?? '').trim()}`;

/** `kernel` is left out if the error may lie in another function. `shader` is the GLSL that was made of it. */
export function quoting(cause: unknown, kernel: string | undefined, shader?: string): Error {
  const message = messageOf(cause)
    .replace(/ on line (\d+), position \d+:\n.*$/s, (_, fromEnd: string) => {
      // gpu.js counts these lines from the end.
      const line = (kernel ?? '').split('\n').length + 1 - Number(fromEnd);
      return kernel === undefined ? '' : ` at line ${line} of the kernel:${lineOf(kernel, line)}`;
    })
    .replace(/ \((\d+):\d+\)$/, (all, line: string) =>
      kernel === undefined ? all : ` at line ${line} of the kernel:${lineOf(kernel, Number(line))}`,
    )
    .replace(/ERROR: 0:(\d+): (.*)/g, (_, line: string, text: string) => text + lineOf(shader ?? '', Number(line)));
  return new Error(message.replace(/[\s\0]+$/, ''), { cause });
}
