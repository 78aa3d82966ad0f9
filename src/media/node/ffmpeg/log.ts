// ffmpeg's log, in which every message is marked with its level.

export interface LogLine {
  /** Nothing for the rest of a message, or for what a library prints by itself. */
  readonly level: string | undefined;
  /** The part of ffmpeg that speaks, such as a decoder or a demuxer. */
  readonly speaker: string | undefined;
  readonly text: string;
}

/** No message that matters is longer, and patterns take time. */
const LONGEST_LINE = 1000;
const QUOTED_LINES = 6;

const PREFIX = /^(?:\[([^\]]+?) @ \w+\] ){0,3}\[(panic|fatal|error|warning|info)\] /;

/** What follows from any failure, and would crowd out its cause. */
const AFTERMATH =
  /^(Task finished with|Terminating thread|Nothing was written|Conversion failed|Could not open encoder before|Error sending frames|Error opening (in|out)put file |Failed to inject|Error while processing the decoded|Error marking filters)/;

export function parseLine(whole: string): LogLine {
  const line = whole.slice(0, LONGEST_LINE).trimEnd();
  const match = PREFIX.exec(line);
  return { level: match?.[2], speaker: match?.[1], text: line.slice(match?.[0].length) };
}

export const isError = ({ level }: LogLine): boolean => level === 'error' || level === 'fatal' || level === 'panic';

export const showLine = ({ speaker, text }: LogLine): string => (speaker ? `[${speaker}] ${text}` : text);

/** The lines that best explain a failure. The cause comes first in the log, and the verdict last. */
export function quoted(log: string): string[] {
  const lines = log.split('\n').map(parseLine);
  const errors = lines.filter((line) => isError(line) || /^\w+ ?\[error\]/.test(line.text));
  const causes = errors.filter(({ text }) => !AFTERMATH.test(text));
  const best = [causes, errors, lines.filter(({ level }) => level !== 'info')].find(({ length }) => length > 0) ?? [];
  const texts = [...new Set(best.filter(({ text }) => text !== '').map(showLine))];
  texts.splice(QUOTED_LINES / 2, Math.max(texts.length - QUOTED_LINES, 0));
  return texts;
}
