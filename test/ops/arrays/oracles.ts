export const ARRAYS_ORACLES = {};
