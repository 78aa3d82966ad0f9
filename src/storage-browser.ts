export { parseStorage, type ParseStorageOptions } from './storage/parse.js';
export { stringifyStorage, type StringifyStorageOptions } from './storage/stringify.js';
export type { StorageFormat, StorageLimits, StorageMap, StorageValue } from './storage/values.js';
