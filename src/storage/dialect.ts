// Rewrites OpenCV's dialects of YAML and JSON as standard YAML, line for line.
import { blanked, checkBound, lineAt, numberIn, type StorageLimits } from './values.js';

/** The tag of a sequence that holds only the index of a list of numbers. */
export const LIFTED = '!lifted-numbers';

/** A shorter list is not worth lifting out. */
const LONG_LIST = 200;

function numbersIn(list: string): number[] | undefined {
  const numbers: number[] = [];
  for (const [word] of list.matchAll(/[^,]*,|[^,]+/g)) {
    const number = numberIn(word.replace(',', '').trim());
    if (number === undefined) return undefined;
    numbers.push(number);
  }
  return numbers;
}

/** The offset after the string that opens at `start`, or -1. */
function endOfString(text: string, start: number): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if ((quote === '"' && text[at] === '\\') || (quote === "'" && text.startsWith("''", at))) at++;
    else if (text[at] === quote) return at + 1;
  }
  return -1;
}

/** Long lists of numbers are taken out, since a general parser needs a kilobyte of memory for each value. */
export function standardised(
  text: string,
  isJson: boolean,
  limits: StorageLimits,
): { text: string; lists: number[][] } {
  const [parts, lists, brackets] = [[] as string[], [] as number[][], [] as string[]];
  const tokens = /[ \t\n]+|\/[/*]|[[\]{},:"'#]|[^ \t\n[\]{},:]+/y;
  const numeric = /[\s\d.,eE+\-InfNa]*\]/y;
  // Whether a key or a value may start here, and whether a flow map's key is being read.
  let [isAtStart, isInKey, count] = [true, false, 0];
  for (let at = 0; at < text.length;) {
    tokens.lastIndex = at;
    let [token] = tokens.exec(text) as RegExpExecArray;
    let end = at + token.length;
    const [inFlow, isSpaceNext] = [brackets.length > 0, /^\s?$/.test(text.charAt(end))];
    const isComment = isJson
      ? token === '//' || token === '/*'
      : (token === '#' && /^\s?$/.test(text.charAt(at - 1))) ||
        (/^%YAML/.test(token) && /^\n?$/.test(text.charAt(at - 1)));
    if (isComment) {
      const closer = token === '/*' ? '*/' : '\n';
      const found = text.indexOf(closer, end);
      end = found < 0 ? text.length : found + (token === '/*' ? 2 : 0);
      token = blanked(text.slice(at, end));
    } else if (/^[ \t\n]/.test(token)) {
      isAtStart ||= !inFlow && token.includes('\n');
      if (isJson) token = token.replaceAll('\t', ' ');
    } else if (isAtStart && /^["']/.test(token) && endOfString(text, at) > 0) {
      token = text.slice(at, (end = endOfString(text, at)));
      if (token.startsWith('"'))
        token = token.replace(/\\(.)/g, (escape, character) => (character === "'" ? "'" : escape));
      isAtStart = false;
    } else if ((isAtStart || inFlow) && (token === '[' || token === '{')) {
      numeric.lastIndex = end;
      const list = token === '[' ? (numeric.exec(text)?.[0] ?? '') : '';
      const numbers = list.length > LONG_LIST ? numbersIn(list.slice(0, -1)) : undefined;
      if (numbers) {
        token = `${LIFTED} [${lists.push(numbers) - 1}${blanked(list)}${/\n( *)[^\n]*$/.exec(list)?.[1] ?? ''} ]`;
        end += list.length;
      } else if (brackets.push(token) > limits.maxDepth + 1) {
        checkBound(`line ${lineAt(text, at)}: the nesting`, Infinity, limits, 'maxDepth');
      }
      [isAtStart, isInKey] = [!numbers, token === '{'];
    } else if (inFlow && (token === ']' || token === '}')) {
      brackets.pop();
      [isAtStart, isInKey] = [false, false];
    } else if (inFlow && token === ',') {
      [isAtStart, isInKey] = [true, brackets.at(-1) === '{'];
    } else if (token === ':' && (isInKey || isSpaceNext)) {
      // OpenCV writes `{ x:1 }`.
      [token, isAtStart, isInKey] = [isSpaceNext ? ':' : ': ', true, false];
    } else {
      isAtStart &&= isSpaceNext && (token === '-' || token === '---' || token.startsWith('!'));
    }
    if (/^[-,:[{]/.test(token)) checkBound('the number of values', ++count, limits, 'maxValues');
    parts.push(token);
    at = end;
  }
  return { text: parts.join(''), lists };
}
