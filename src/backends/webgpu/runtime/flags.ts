// WebGPU's flags. Their namespaces are not globals in Node, and the specification fixes the values.

export const BUFFER = { mapRead: 0x1, copySrc: 0x4, copyDst: 0x8, uniform: 0x40, storage: 0x80 } as const;

export const TEXTURE = { copySrc: 0x1, copyDst: 0x2, renderAttachment: 0x10 } as const;

export const COMPUTE_STAGE = 0x4;

export const MAP_READ = 0x1;

/** Of the offsets of bindings, and of the rows in a copy between a buffer and a texture. */
export const ALIGNMENT = 256;
