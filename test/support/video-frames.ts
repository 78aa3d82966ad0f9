export const isClosed = (frame: VideoFrame) => frame.codedWidth === 0;

export function* greys(count: number) {
  for (let index = 0; index < count; index++)
    yield new VideoFrame(new Uint8Array(16 * 8 * 4).fill(index % 256), {
      format: 'RGBX',
      codedWidth: 16,
      codedHeight: 8,
      timestamp: 1000 * index,
    });
}
