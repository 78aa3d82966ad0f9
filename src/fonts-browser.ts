export { parseFont, type FontOptions } from './fonts/parse.js';
