export * from './fonts-browser.js';
export { readFont } from './fonts/files.js';
