import { expect, test } from 'vitest';
import { bytesOf, decoded, expectUnreadable } from '../../support/image-files.js';

const pam = (depth: number, maxval: number, type: string) =>
  `P7\n# a comment\nHEIGHT 1\nWIDTH 1\nDEPTH ${depth}\nMAXVAL ${maxval}\nTUPLTYPE ${type}\nENDHDR\n`;

test.each([
  ['P1 3 2 010\n1 1 0', '3x2 u8x1', [255, 0, 255, 0, 0, 255]],
  ['P4 3 2\n\x40\xdf', '3x2 u8x1', [255, 0, 255, 0, 0, 255]],
  ['P2\n#a\n2#b\n1 # c\r15\n007 # d\n15', '2x1 u8x1', [7, 15]],
  ['\xef\xbb\xbfP3\r\n1 1\r\n1000\r\n1\t20  1000\r\n\r\n', '1x1 u16x3', [1, 20, 1000]],
  ['P2 1 1 9 5\nP2 1 1 9 6\n', '1x1 u8x1', [5]],
  ['P5 2 1 255\n\n#', '2x1 u8x1', [10, 35]],
  ['P5 2 1 255\n\n \n', '2x1 u8x1', [10, 32]],
  ['P5 2 1 255\r\n\x01', '2x1 u8x1', [10, 1]],
  ['P5 2 1 255\r\n\x01\x02', '2x1 u8x1', [1, 2]],
  ['P5\r\n2 1\r\n255\r\n\x01\x02\r\n', '2x1 u8x1', [1, 2]],
  ['P5 2 1 255 # a\n\x01\x02', '2x1 u8x1', [1, 2]],
  ['P5 \n2 1 \n255 \n\x01\x02\n', '2x1 u8x1', [1, 2]],
  ['P5\n2 1\n255 \n\x02', '2x1 u8x1', [10, 2]],
  ['P5 1 1 256\n\x01\x00', '1x1 u16x1', [256]],
  ['P6 1 1 65535 \x01\x02\x03\x04\xff\xfe', '1x1 u16x3', [258, 772, 65534]],
  [`${pam(2, 1, 'BLACKANDWHITE_ALPHA')}\x00\x01`, '1x1 u8x2', [0, 255]],
  [`${pam(4, 100, 'RGB_ALPHA')}\x01\x02\x03\x04`, '1x1 u8x4', [1, 2, 3, 4]],
  ['Pf\n1 2\n-1.0\n\0\0\x80\x3f\0\0\x80\x7f', '1x2 f32x1', [Infinity, 1]],
  ['Pf\n1 1\n-0,003922\n\0\0\x80\x3f', '1x1 f32x1', [1]],
  ['PF\n1 1\n1\n\x3f\x80\0\0\xc0\0\0\0\x3f\0\0\0', '1x1 f32x3', [1, -2, 0.5]],
])('%j is %s', async (text, desc, data) => expect(await decoded(bytesOf(text))).toEqual({ desc, data }));

test.each([
  ['P2\n2 1\n15\n3\n16\n', /a sample on line 5 of the PGM file must be a whole number from 0 to 15, but is "16"/],
  ['P2 2 1 15 1.5 2', /but is "1.5"/],
  ['P3 1 1 15 1,2,3', /but is "1,2,3"/],
  ['P2 2 1 15 1 2 3', /more than the 2 samples/],
  ['P2 2 1 15 1   ', /PGM file is cut short/],
  ['P1 2 1 02', /must be 0 or 1/],
  ['P6 2 1 255\n12345', /PPM file is cut short/],
  ['P5 0 1 255\n1', /the width on line 1/],
  ['P5 1 1 65536\n12', /the maxval/],
  ['Pf 1 1 0\n1234', /the scale on line 1 .* other than 0/],
  ['P7\nWIDTH 1\nENDHDR\n1', /lacks HEIGHT/],
  ['P7 332\n', /the keyword on line 1/],
  [`${pam(4, 255, 'CMYK')}1234`, /CMYK PAM/],
  [`${pam(5, 255, 'BANDS')}12345`, /5 channels/],
])('%j is refused', (text, message) => expectUnreadable(bytesOf(text), message));
