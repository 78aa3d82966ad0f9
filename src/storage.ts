export * from './storage-browser.js';
export { readStorage, writeStorage, type WriteStorageOptions } from './storage/files.js';
