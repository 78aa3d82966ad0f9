// A frame among a graph's outputs. Its planes are images like any other, and a host stage joins them.
import { isObject } from '../core/check.js';
import { sameSize } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { checkFrame, showFrame, YuvFrame, type FrameDesc, type YuvDesc } from '../core/frame.js';
import { cloneMat, copyPixels, type Mat } from '../core/mat.js';
import type { FrameRef } from '../ir/language.js';
import type { FrameShape } from '../ir/shapes.js';
import type { Sizes } from '../ir/sizes.js';
import type { HostFunction, HostMeta, Meta } from '../ir/stage.js';
import type { OpDefinition } from './graph.js';

interface JoinedMeta extends HostMeta {
  readonly frame: FrameShape;
}

/** For each frame that a run has made, what hands its memory back once it has been copied to a target. */
const recyclers = /* @__PURE__ */ new WeakMap<object, () => void>();

function joinedMeta({ width, height, format, matrix, range }: FrameShape): JoinedMeta {
  return { kind: 'opaque', frame: { width, height, format, matrix, range } };
}

const boundFrame = (frame: FrameShape, sizes: Sizes): FrameDesc => ({
  ...frame,
  width: sizes.of(frame.width),
  height: sizes.of(frame.height),
});

function copyPlanes(planes: readonly unknown[], target: YuvFrame): void {
  target.planes.forEach((plane, at) => {
    copyPixels(planes[at] as Mat, plane);
  });
}

export const JOIN_PLANES: OpDefinition = {
  name: 'copy',
  infer: ({ src }) => joinedMeta(src as FrameShape),
  define({ src }, stages, meta) {
    let spare: YuvFrame | undefined;
    const join: HostFunction = (planes, _, { sizes }) => {
      const desc = boundFrame((meta as JoinedMeta).frame, sizes);
      if (desc.format === 'rgba') return cloneMat(planes[0] as Mat);
      const frame = spare && sameSize(spare, desc) ? spare : new YuvFrame(desc as YuvDesc);
      spare = undefined;
      recyclers.set(frame, () => (spare = frame));
      copyPlanes(planes, frame);
      return frame;
    };
    return stages.host(meta as Meta, (src as FrameRef).planes, join, { takesAnyRows: true, isDelivery: true });
  },
};

function checkTarget(subject: string, target: unknown, desc: FrameDesc): YuvFrame {
  if (desc.format === 'rgba')
    throw mismatch('type_mismatch', `${subject}: the output`, 'a YUV frame (see toFrame)', 'RGBA, as its input came');
  const frame = checkFrame(subject, target);
  if (showFrame(frame) === showFrame(desc)) return frame;
  const code = sameSize(frame, desc) ? 'type_mismatch' : 'size_mismatch';
  throw mismatch(code, subject, `${showFrame(desc)} as compiled`, showFrame(frame));
}

/** What fills the caller's frame with an output; nothing if the output cannot be a frame. */
export function frameWriter(
  subject: string,
  target: unknown,
  meta: Meta,
  sizes: Sizes,
): { result: unknown; write: (value: unknown) => void } | undefined {
  // A frame that was joined in an earlier phase has no desc here, and is checked when it comes.
  if ('frame' in meta) checkTarget(subject, target, boundFrame((meta as JoinedMeta).frame, sizes));
  else if (meta.kind !== 'opaque' || !isObject(target) || !('format' in target)) return undefined;
  return {
    result: target,
    write(value) {
      if (!(value instanceof YuvFrame))
        throw mismatch('type_mismatch', `${subject}: the output`, 'a YUV frame (see toFrame)', 'another value');
      copyPlanes(value.planes, checkTarget(subject, target, value));
      recyclers.get(value)?.();
    },
  };
}
