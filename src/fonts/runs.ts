// Cuts a line into the pieces that can be shaped as one: each has one font, one script and one direction.
import type { Font as Source } from 'fontkit';
import { bidi } from './libraries.js';

export interface Run {
  readonly source: Source;
  readonly isBackward: boolean;
  text: string;
}

/** Those with rules of their own. The letters of all others count as one more. */
const SCRIPTS = (
  'Latin Cyrillic Greek Arabic Hebrew Syriac Thaana Nko Devanagari Bengali Gurmukhi Gujarati Oriya Tamil Telugu Kannada ' +
  'Malayalam Sinhala Thai Lao Tibetan Myanmar Khmer Mongolian Hangul'
)
  .split(' ')
  .map((name) => new RegExp(`^\\p{Script_Extensions=${name}}`, 'u'));

/** A character with its marks and joiners. */
const CLUSTER = /.(?:\p{M}|\p{Join_Control})*/gsu;

/** The first font that has all of a cluster, else one that has its base. */
function sourceFor(cluster: string, sources: readonly Source[]): Source {
  const codes = Array.from(
    cluster.replace(/\p{Default_Ignorable_Code_Point}/gu, ''),
    (each) => each.codePointAt(0) ?? 0,
  );
  const having = (some: readonly number[]): Source | undefined =>
    sources.find((source) => some.every((code) => source.hasGlyphForCodePoint(code)));
  return having(codes) ?? having(codes.slice(0, 1)) ?? sources[0];
}

/** From left to right. */
export function runsOf(given: string, sources: readonly Source[]): Run[] {
  // More fonts have a whole é than an accent to put on an e.
  const line = given.normalize();
  // The library goes by UTF-16 units, so a character beyond them stands in as two of its direction.
  const units = line.replace(/[\u{10000}-\u{10ffff}]/gu, (each) => {
    const kinds: Record<string, string | undefined> = { L: 'aa', R: 'אא', AL: 'عع', NSM: '\u0300\u0300' };
    return kinds[bidi.getBidiCharTypeName(each)] ?? '!!';
  });
  const embedding = bidi.getEmbeddingLevels(units);
  const runs = new Map<number, Run>();
  let last: Run | undefined, lastLevel: number | undefined, lastScript: number | undefined;
  for (const { 0: cluster, index } of line.matchAll(CLUSTER)) {
    const level = embedding.levels[index];
    const isBackward = level % 2 === 1;
    const text = isBackward ? (bidi.getMirroredCharacter(cluster[0]) ?? cluster[0]) + cluster.slice(1) : cluster;
    const source = sourceFor(text, sources);
    const script = /^\p{L}/u.test(text) ? SCRIPTS.findIndex((each) => each.test(text)) : lastScript;
    if (last?.source === source && level === lastLevel && script === (lastScript ?? script)) last.text += text;
    else runs.set(index, (last = { source, isBackward, text }));
    [lastLevel, lastScript] = [level, script];
  }
  return bidi.getReorderedIndices(units, embedding).flatMap((index) => runs.get(index) ?? []);
}
